from prometheus_client import Counter

TOKENS = Counter("portner_tokens", "Access tokens issued", ["issuer"])
REFUSALS = Counter("portner_refusals", "Requests that an issuer refused", ["code"])
