//go:build browser

package console_test

import (
	"context"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "a `folder` in which to save a picture of every page")

// busyPages are the pages of [startBusy], by a name for each.
var busyPages = map[string]string{
	"overview": "/", "team": "/teams/analytics", "team-without-worker": "/teams/finance", "team-global": "/teams/_global",
	"dags": "/dags", "dag": "/dags/orders_etl", "dag-scheduled": "/dags/sales_marts",
	"tasks": "/tasks", "tasks-rejected": "/tasks?state=rejected",
	"task-waiting": "/tasks/campaign_sync-3", "task-running": "/tasks/train_ranker-0", "task-failed": "/tasks/fails", "task-rejected": "/tasks/borrows",
	"assets": "/assets", "asset": "/assets?asset=orders",
	"users": "/access/users", "user": "/access/users/finance_viewer", "bindings": "/access/bindings",
	"roles": "/access/roles", "role": "/access/roles/Dag%20operator", "role-built-in": "/access/roles/Viewer", "role-deployment": "/access/roles/Auditor",
	"tokens": "/access/tokens", "token": "/access/tokens/ci", "audit": "/access/audit", "account": "/account",
}

// emptyPages are those of a new installation.
var emptyPages = map[string]string{
	"overview": "/", "team": "/teams/_global", "dags": "/dags", "tasks": "/tasks", "assets": "/assets",
	"users": "/access/users", "roles": "/access/roles", "role": "/access/roles/Public", "bindings": "/access/bindings",
	"tokens": "/access/tokens", "token": "/access/tokens/admin", "audit": "/access/audit", "account": "/account",
}

// flaws lists what would trouble somebody on a small screen or with a screen reader.
const flaws = `[
	document.documentElement.scrollWidth > innerWidth && "the page scrolls sideways",
	document.querySelectorAll("h1").length !== 1 && "there is not exactly one h1",
	...[...document.querySelectorAll("input:not([type=hidden]), select")].map((e) => !e.labels.length && !e.ariaLabel && e.name + " has no label"),
	...[...document.querySelectorAll("a, button")].map((e) => !e.textContent.trim() && e.outerHTML + " has no text"),
	...[...document.querySelectorAll("[id]")].map((e) => document.getElementById(e.id) !== e && "the id " + e.id + " is used twice"),
].filter(Boolean)`

// inspect looks at the open page in light, in dark and in a narrow window.
func (b tab) inspect(name string) {
	b.t.Helper()
	backgrounds := map[string]string{}
	for _, look := range []struct {
		name, scheme string
		width        int64
	}{{"narrow", "light", 380}, {"dark", "dark", 1280}, {"light", "light", 1280}} {
		run(b, chromedp.EmulateViewport(look.width, 640))
		run(b, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
			_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
				Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}},
			})
			return err
		}))
		if found := evaluate[[]string](b, flaws); len(found) > 0 {
			b.t.Errorf("%s, %s: %q", name, look.name, found)
		}
		backgrounds[look.name] = evaluate[string](b, `getComputedStyle(document.body).backgroundColor`)
		if *screenshots != "" {
			must(b.t, os.MkdirAll(*screenshots, 0o755))
			must(b.t, os.WriteFile(filepath.Join(*screenshots, name+"."+look.name+".png"), run(b, chromedp.FullScreenshot(100)), 0o644))
		}
	}
	if backgrounds["dark"] == backgrounds["light"] {
		b.t.Errorf("%s is %s in both light and dark", name, backgrounds["dark"])
	}
}

func TestBrowserDrawsEveryPageOfABusyInstallation(t *testing.T) {
	b := startBusy(t).openTab().signIn("platform_admin")
	for name, path := range busyPages {
		b.open(path)
		b.shows("Live") // A page that says what went wrong is not.
		b.inspect("busy-" + name)
	}
}

func TestBrowserDrawsEveryPageOfANewInstallation(t *testing.T) {
	b := start(t, "").openTab()
	b.open("/")
	b.inspect("empty-sign-in")
	b.signInAsAdmin()
	b.open("/nowhere")
	b.inspect("empty-not-found")
	for name, path := range emptyPages {
		b.open(path)
		b.shows("Live")
		b.inspect("empty-" + name)
	}
}
