//go:build browser

package console_test

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/plenum-dispatch/plenum/events"
	"github.com/plenum-dispatch/plenum/executors/worker"
	"github.com/plenum-dispatch/plenum/internal/rig"
	"github.com/plenum-dispatch/plenum/internal/testbed"
)

func TestBrowserSignsInAndOutByKeyboard(t *testing.T) {
	s := start(t, twoTeams)
	s.setPassword("team_a_viewer")
	b := s.openTab()
	b.open("/dags")
	awaitFocus := func() {
		testbed.Eventually(t, "the username to have the focus", func() bool { return evaluate[bool](b, `document.activeElement.name === "username"`) })
	}

	awaitFocus()
	b.navigates(chromedp.KeyEvent("team_a_viewer" + kb.Tab + "wrong" + kb.Enter))
	b.shows("The username or the password is wrong.")
	awaitFocus()
	b.navigates(chromedp.KeyEvent(kb.Tab + password + kb.Enter))
	b.shows("team_a_etl", "!team_b_report")
	if cookies := evaluate[string](b, `document.cookie`); cookies != "" {
		t.Errorf("a script can read %q", cookies)
	}

	for range 20 {
		if run(b, chromedp.KeyEvent(kb.Tab)); evaluate[string](b, `document.activeElement.textContent`) == "Sign out" {
			break
		}
	}
	b.navigates(chromedp.KeyEvent(kb.Enter))
	b.open("/dags")
	b.shows("Sign in with a token", "!team_a_etl")
}

func TestBrowserFindsWhyATaskWaitsAndSeesItStart(t *testing.T) {
	s := start(t, twoTeams)
	hands := s.Hold(worker.Config{Concurrency: 4})
	s.SendTasks(task("team_a_etl", "extract", "team_a_pool"), task("team_a_etl", "load", "team_a_pool"))
	first := hands.Next()

	b := s.openTab().signIn("team_a_viewer")
	b.shows("team_a", "pool_full", "!team_b")
	b.follow("Tasks")
	b.follow("waiting")
	b.shows("load", "!extract")
	b.follow("load")
	b.shows("Why it waits: pool_full", `Pool "team_a_pool" has 1 of its 1 slots held.`, "number 1 in its team's line", "team_a_dags", "!Cancel task")
	if got := evaluate[string](b, `document.querySelector(".route .stopped b").innerText`); got != "team_a_pool" {
		t.Errorf("the route stops at %q", got)
	}

	first.End(nil)
	b.shows("has run", "!Why it waits")
}

func TestBrowserReplaysARejectedTask(t *testing.T) {
	s := start(t, twoTeams)
	s.Work(worker.Config{}, rig.Succeed)
	s.SendTasks(task("team_a_etl", "load", "late_pool"))

	b := s.openTab().signIn("team_a_op")
	b.open("/tasks?state=rejected")
	b.follow("load")
	b.follow("Replay")
	b.shows("Rejected again: 1 task.", "Why it was rejected: unknown_pool")

	s.Apply("pools: [{name: late_pool, slots: 1}]")
	b.follow("Replay")
	b.shows("Replayed 1 task.", "success", "!Why it was rejected")
	s.Await("load", events.Success)
}

func TestBrowserCancelsATaskOnlyOnceItIsConfirmed(t *testing.T) {
	s := start(t, twoTeams)
	s.SendTasks(task("team_a_etl", "load", ""))
	b := s.openTab().signIn("team_a_op")
	b.open("/tasks/load")
	run(b, chromedp.Click(control("Cancel task")))
	b.shows("Cancel this task?")
	run(b, chromedp.KeyEvent(kb.Enter)) // The safe answer has the focus.
	b.shows("!Cancel this task?", "Why it waits: no_worker")

	run(b, chromedp.Click(control("Cancel task")))
	b.follow("Cancel task")
	b.shows("Cancelled 1 task.")
	s.Await("load", events.Cancelled)
}

func TestBrowserBindsARoleByTagAndTheOtherUsersViewChanges(t *testing.T) {
	s := start(t, twoTeams)
	other := s.openTab().signIn("team_b_op")
	other.follow("Dags")
	other.shows("team_b_report", "!team_a_etl")

	admin := s.openTab().signInAsAdmin()
	admin.follow("Access")
	admin.follow("Roles")
	admin.fill("#create-dag-role [name=name]", "Reader")
	admin.fill("#create-dag-role [name=copy_from]", "Dag V")
	admin.follow("Create")
	run(admin, chromedp.Click(chromedp.CSS(`[type=checkbox][value="dag.airflow.xcom.get"]`)))
	admin.follow("Save permissions")
	admin.follow("Roles")
	admin.shows("Reader", "10 permissions")

	admin.follow("Users")
	admin.follow("team_b_op")
	admin.fill("#bind [name=dags]", "published")
	admin.fill("#bind [name=role]", "Reader")
	admin.follow("Bind")
	admin.shows(`Added Dag role "Reader" for user "team_b_op" on Dags tagged "published".`)
	other.shows("team_a_etl", "!team_a_private")

	run(admin, chromedp.Click(chromedp.CSS("#dag-access [id^=open-confirm]")))
	admin.follow("Remove")
	other.shows("team_b_report", "!team_a_etl")
}

func TestBrowserShowsARunIDFullOfMarkupAsText(t *testing.T) {
	const markup = `"'></a><img src=x onerror="window.ran=1"><script>window.ran=1</script><b id=injected>&amp;{{.}}`
	s := start(t, twoTeams)
	b := s.openTab().signIn("team_a_viewer")
	harmless := func() {
		t.Helper()
		if evaluate[bool](b, `!!(window.ran || document.querySelector("#injected, main img, main script"))`) {
			t.Errorf("the run id became markup at %s", run(b, chromedp.Location()))
		}
	}
	b.open("/tasks")
	marked := task("team_a_etl", "load", "")
	marked.RunID = markup
	s.SendTasks(marked)
	b.shows(markup[:50]) // By a live update.
	harmless()

	b.follow("load")
	if got := evaluate[string](b, `document.getElementById("run-id").textContent`); got != markup {
		t.Errorf("the run id shows as %q", got)
	}
	harmless()

	b.follow(markup)
	b.shows("load")
	if got := evaluate[string](b, `document.querySelector("[name=run_id]").value`); got != markup {
		t.Errorf("the filter holds %q", got)
	}
	harmless()
}

func TestBrowserUpdatesKeepTheFocusAndWhatWasTyped(t *testing.T) {
	s := start(t, twoTeams)
	s.SendTasks(task("team_a_etl", "first", ""))
	b := s.openTab().signIn("team_a_op")
	b.open("/tasks")
	want := func(expression, want string) {
		t.Helper()
		if got := evaluate[string](b, expression); got != want {
			t.Errorf("%s is %q, want %q", expression, got, want)
		}
	}

	b.fill("[name=run_id]", "half fil")
	s.SendTasks(task("team_a_etl", "second", ""))
	b.shows("second")
	run(b, chromedp.KeyEvent("led"))
	want(`document.activeElement.value`, "half filled")

	run(b, chromedp.Focus(control("first")))
	s.SendTasks(task("team_a_etl", "third", ""))
	b.shows("third")
	want(`document.activeElement.textContent.trim()`, "first")
	want(`document.querySelector("[name=run_id]").value`, "half filled")
	want(`[...document.querySelectorAll("tbody a")].map((a) => a.textContent).join()`, "third,second,first")
}

func TestBrowserSaysWhenUpdatesStopAndLeavesWithTheSignIn(t *testing.T) {
	s := start(t, twoTeams)
	b := s.openTab().signIn("team_a_op")
	b.shows("Live")
	run(b, chromedp.Click(control("Live")))
	run(b, chromedp.Click(control("Paused")))
	s.setPassword("team_a_op")
	b.shows("Sign in with a token")

	b.signIn("team_a_op")
	must(t, s.Stop())
	b.shows("Reconnecting", "Overview")
}
