"""The dashboard: `ivcore`, or `streamlit run app.py`."""

from ui import navigation, shell

page = navigation.route()
with shell.guarded():
    page.run()
