// Conveniences only: without this file, a button or a refresh does the same.
"use strict";

document.querySelector("form[data-send-at-once]")?.submit();

// A client whose logout page never answers must not keep the person here.
const onward = document.querySelector("a[data-follow-soon]");
if (onward) setTimeout(() => location.replace(onward.href), 5000);
