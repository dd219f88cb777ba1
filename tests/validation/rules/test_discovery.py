"""Which rules are found, and in which order."""

import sys
from pathlib import Path

from validation import rules
from validation.rules import RULES

# Within a level, reports list their findings in this order.
RELEASED_ORDER = """
condition-unmet dates-out-of-order below-threshold category-mismatch source-mismatch value-missing value-type
value-too-long value-negative code-unknown attachment-missing key-duplicate table-empty parent-missing
parent-unused territorial-unit-unknown unit-reference-missing reporting-levels-mixed entity-missing
source-not-declared source-missing exposure-band-missing authority-role-missing large-change
contour-band-missing contours-without-source declaration-inconsistent declaration-unexplained
exposed-exceeds-inhabitants major-exceeds-total exposure-incoherent value-normalised column-ignored
table-ignored grid-exposed-area grid-incomplete identifier-format legacy-out-of-range legacy-code-convention
legacy-values-differ legacy-file-name legacy-metadata-missing shapefile-incomplete legacy-band-skipped
legacy-code-unmatched legacy-network-gap limit-missing measures-missing health-impact-missing
plan-exceeds-maps quiet-area-plan-unknown poland-file-name poland-package-incomplete poland-identifier
poland-identifiers-differ poland-attributes poland-crs poland-level-missing poland-band-repeated
reference-unknown reference-withdrawn geometry-type geometry-invalid geometry-outside-country
measure-differs-from-geometry isoline-not-closed contours-overlap contour-outside-agglomeration
area-differs-from-contours source-not-covered territorial-unit-missing coverage-incoherent
"""


def test_every_module_is_imported_at_any_depth():
    root = Path(rules.__file__).parents[2]
    paths = Path(rules.__file__).parent.rglob("[!_]*.py")
    modules = {".".join(path.relative_to(root).with_suffix("").parts) for path in paths}
    assert "validation.rules.national.poland" in modules
    assert modules <= sys.modules.keys()


def test_released_rules_keep_their_order():
    released = RELEASED_ORDER.split()
    assert [code for code in RULES if code in released] == released
