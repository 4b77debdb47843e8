-- Posts each line of a file once, counts the replies by status, and stops when all are answered.
local threads = {}
function setup(thread) table.insert(threads, thread) end

function init(args)
  requests, sent, ok, other = {}, 0, 0, 0
  for body in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, { ["Content-Type"] = "application/x-www-form-urlencoded" }, body)
  end
end

function request()
  sent = sent + 1
  return requests[math.min(sent, #requests)]
end

function response(status)
  if status == 200 then ok = ok + 1 else other = other + 1 end
  if ok + other >= #requests - 32 then wrk.thread:stop() end
end

function done(summary, latency)
  local thread = threads[1]
  io.write(string.format('{"ok": %d, "other": %d, "seconds": %f, "p99_ms": %f}\n',
    thread:get("ok"), thread:get("other"), summary.duration / 1e6, latency:percentile(99) / 1e3))
end
