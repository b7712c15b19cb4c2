"""Write the pages that come from the code."""

from analysis.manual import case_keys, json_keys

for module in (case_keys, json_keys):
    module.PAGE.write_text(module.page())
