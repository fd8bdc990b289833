"""Any tables together: the campaign is refused, or its verdict is that of its own files.

For a longer hunt, give other numbers:  BEAMWRIGHT_TEST_DRAWS=1000:1200 pytest tests/verdict
"""

import os
from collections import Counter

import pytest
from verdict.draws import Draw, toml

from beamwright.campaign import read_campaign
from beamwright.errors import InputError
from beamwright.flows import pipeline

NUMBERS = range(*map(int, os.environ.get("BEAMWRIGHT_TEST_DRAWS", "0:28").split(":")))


def is_refused(path, command):
    try:
        pipeline.check(read_campaign(path), command)
    except InputError:
        return True
    return False


@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_a_drawn_campaign_is_refused_or_judged_as_brute_force_judges_it(written, scored):
    verdicts, stages, faults = Counter(), Counter(), []
    for draw in map(Draw, NUMBERS):
        if is_refused(written(draw.content), draw.command):
            verdicts["refused"] += 1
            continue
        try:
            summary, _ = scored(draw.content, draw.command)
        except Exception as error:
            error.add_note(f"beamwright {draw.command}, on\n{toml(draw.content)}")
            faults.append(error)
            continue
        verdicts[summary["verdict"]] += 1
        stages[draw.stages] += draw.command == "run"
    if faults:
        raise ExceptionGroup(f"{len(faults)} of {len(NUMBERS)} draws", faults)

    print(verdicts, stages)
    assert 0 < verdicts["refused"] <= len(NUMBERS) / 3
    assert min(verdicts["pass"], verdicts["fail"]) >= len(NUMBERS) / 6
    assert verdicts["not checked"] > 0
    assert stages["tiling", "phases"] > 0
    assert stages["tiling", "phases", "thermal"] > 0
    assert stages["layout", "phases"] > 0
