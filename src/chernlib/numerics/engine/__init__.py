"""From a density to a `Result`: check, search, prove and estimate, and then judge the evidence.

Read `chern.py` for what is asked, `steps.py` for what is done, and `verdict.py` for what is concluded.
`every_gap.py` takes all gaps of a model that way, after an `overview.py` of its spectrum.
"""
