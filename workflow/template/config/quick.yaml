# The same figures at a small scale, as the installed chernlib sets them up.
base: quick
