model: {builtin: dirac}
parameters: {m: -3.7}
occupied: 2
methods:
  - {method: uniform, n: 50}
  - {method: uniform, n: 50, shards: 4}
