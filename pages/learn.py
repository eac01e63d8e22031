"""Why does this work, and what does it not tell me?"""

import streamlit as st

from ivcore.errors import quoted
from ui import navigation, shell, widgets
from ui.escaping import markdown
from ui.lessons import attention, scene
from ui.lessons.course import LESSONS, Lesson
from ui.teaching.town import PEOPLE
from ui.visitor import current

_WIDTHS = (2, 3)
slugs = list(LESSONS)
kept = current().pages.setdefault("learn", {"seed": 0, "guesses": {}, "shown": set(), "places": {}})
# Back from another page, where the row of lessons was forgotten, carry on with the last one.
if "last" in kept and "lesson" not in st.query_params and "lesson" not in st.session_state:
    st.query_params["lesson"] = kept["last"]
slug = st.query_params.get("lesson") or slugs[0]
lesson = LESSONS.get(slug)
shell.enter(
    "Learn", lesson.question if lesson else "Which lesson would you like?", about_study=False
)


def open_lesson(chosen: str | None) -> None:
    st.query_params["lesson"] = chosen or slug


def turn_to(chosen: str) -> None:
    open_lesson(chosen)
    attention.ask("h1")


def show_or_hide(lesson: Lesson) -> None:
    kept["shown"] ^= {slug}
    if slug in kept["shown"]:
        kept["places"][lesson.scene.frames] = lesson.answer_place
        attention.ask(".st-key-verdict")


def note_guess(guess: int) -> None:
    kept["guesses"][slug] = guess
    kept["shown"].discard(slug)


def ask(lesson: Lesson) -> None:
    guess, shown = kept["guesses"].get(slug), slug in kept["shown"]
    st.radio(
        f"**Guess first.** {lesson.guess}",
        **widgets.named(dict(enumerate(lesson.guesses))),
        index=None,
        **widgets.bound(f"guess {slug}", guess, note_guess),
    )
    st.button(
        "Hide the answer" if shown else "Show the answer",
        key="answer",
        disabled=guess is None,
        on_click=show_or_hide,
        args=(lesson,),
    )
    if shown:
        verdict = "You were right." if guess == lesson.right else "Your guess was not right."
        with st.container(border=True, key="verdict", gap="xsmall"):
            st.markdown(f"**{verdict}**")
            st.markdown(f"The answer: {lesson.answer}")


st.pills(
    "Lesson",
    **widgets.named({slug: f"{k} {LESSONS[slug].name}" for k, slug in enumerate(slugs, 1)}),
    label_visibility="collapsed",
    **widgets.bound("lesson", slug if lesson else None, open_lesson),
)
if lesson is None:
    st.warning(markdown(f"There is no lesson called {quoted(slug)}. Choose one of those above."))
    st.stop()
kept["last"] = slug

words, picture = st.columns(_WIDTHS, gap="large")
with words:
    st.markdown(lesson.story)
    ask(lesson)
with picture:
    scene.show(lesson.scene, kept["seed"], kept["places"])
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            f":orange-badge[Simulated data] Sample {kept['seed'] + 1} has {PEOPLE:,} people."
        )
        st.button("Draw another sample", on_click=lambda: kept.update(seed=kept["seed"] + 1))

with st.expander("The formula", key=f"formula {slug}"):
    st.markdown(lesson.formula)

if lesson.last_scene:
    st.header(lesson.ending, anchor=False)
    words, picture = st.columns(_WIDTHS, gap="large")
    words.markdown(lesson.moral)
    with picture:
        scene.show(lesson.last_scene, kept["seed"], kept["places"])

if practice := lesson.practice:
    st.markdown(f"**In your own study.** {practice.text}")
    navigation.link(practice.page, practice.link)

with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
    if later := slugs[slugs.index(slug) + 1 :]:
        label = f"Next: {LESSONS[later[0]].question}"
        st.button(label, key="next", on_click=turn_to, args=later[:1], wrap=True)
    else:
        navigation.link("explore", "Try a real study")
        navigation.link("simulate", "Check that the intervals cover")
    st.caption(f"This lesson's link: [/learn?lesson={slug}](learn?lesson={slug})")
attention.give()
