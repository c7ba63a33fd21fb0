from browsing import phone

from crisismort.under_five.explorer import explorer_html

FIGURE = """
<meta charset="utf-8"><figure id="months"><div class="chart"></div></figure>
<script>
  const specs = new Map();
  window.crisismortCharts = { specs, draw: (holder) => (holder.textContent = specs.get(holder).title) };
</script>
"""


def test_the_menus_choose_the_chart_and_the_toll_and_names_stay_text(tmp_path):
    odd = "</script><b>South"
    views = [
        {
            "choices": {"Ages": ages, "Expected by": "Count model", "Site": site},
            "subject": site,
            "finding": f"toll of {ages}",
            "chart": {"title": f"{ages} at {site}"},
        }
        for ages in ("children", "infants")
        for site in ("North", odd)
    ]
    (tmp_path / "page.html").write_text(FIGURE + explorer_html("months", views), encoding="utf-8")
    with phone() as (page, faults):
        page.goto((tmp_path / "page.html").as_uri())
        assert page.locator("select").count() == 2
        assert page.inner_text(".reading") == "North: toll of children"
        page.select_option("[name=Ages]", "infants")
        page.select_option("[name=Site]", odd)
        assert page.inner_text(".reading") == f"{odd}: toll of infants"
        assert page.inner_text(".chart") == f"infants at {odd}"
    assert not faults
