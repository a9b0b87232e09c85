import re

from scancp._plots import report as report_module

LIMIT = 15_000_000


def test_a_hundred_thousand_series_fit_and_the_page_says_what_it_left_out(fleet):
    page = fleet(100_000, changed=5_000)
    assert len(page.encode()) < LIMIT
    assert "10,000 changes in 5,000 of 100,000 series" in " ".join(page.split())
    assert "the plots of 99,000 series, 4,000 of which changed" in " ".join(page.split())
    assert "2,000 of 10,000 rows" in page


def test_plots_give_way_from_the_end_when_the_page_is_full(fleet, monkeypatch):
    room = len(fleet(20, changed=20).encode()) - 50_000
    monkeypatch.setattr(report_module, "PAGE_BYTES", room)
    page = fleet(20, changed=20)
    drawn = page.count("<details")
    assert len(page.encode()) <= room
    assert 10 < drawn < 20
    assert f"the plots of {20 - drawn} series" in page
    assert '<summary><span class="name">pump-19<' in page


def test_long_texts_and_lists_are_cut(known, report):
    rejected = {f"{'<' * 500}{number}": "&" * 5_000 for number in range(5_000)}
    page = report(
        [known({})], rejected=rejected, settings={"inputs": list(rejected)}, readings=["&" * 5_000] * 5_000
    )
    assert len(page.encode()) < LIMIT
    assert page.count("first 500 of 5,000") == 2


def test_a_joint_change_of_many_series_hides_no_other(known, report, monkeypatch):
    monkeypatch.setattr(report_module, "MOST_CHANGES", 3)
    results = [known({100: 9}, name=name) for name in "abcd"] + [known({400: 3}, name="e")]
    headings = re.findall(r"joint\"><h3>(.+?) <.+?>(\d) series moved", report(results, joint=True))
    assert headings == [("Sample 100", "4"), ("Sample 400", "1")]


def test_the_same_run_gives_the_same_page(known, report):
    assert len({report([known({300: 5})]) for _ in range(2)}) == 1
