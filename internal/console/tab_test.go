//go:build browser

package console_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/plenum-dispatch/plenum/internal/testbed"
)

// tab is a Chromium of its own, and so has its own cookies. A script's error or
// a breach of the content security policy fails its test.
type tab struct {
	site
	ctx context.Context
}

func findChromium(t testing.TB) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatal("these tests need chromium on PATH: make test-browser installs it")
	return ""
}

func (s site) openTab() tab {
	s.t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(findChromium(s.t)), chromedp.Headless, chromedp.DisableGPU, chromedp.WindowSize(1280, 800), chromedp.StartTimeout(time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium has none for root.
	}
	for _, flag := range []string{
		"disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "no-first-run", "disable-dev-shm-usage",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	s.t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		switch event := event.(type) {
		case *runtime.EventExceptionThrown:
			s.t.Errorf("a script failed: %+v", event.ExceptionDetails.Exception)
		case *log.EventEntryAdded:
			if event.Entry.Source == "security" {
				s.t.Errorf("the browser says: %s", event.Entry.Text)
			}
		}
	}))
	s.t.Cleanup(closeTab)
	must(s.t, chromedp.Do(ctx))
	return tab{s, ctx}
}

func run[T any](b tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	must(b.t, err)
	return result
}

func evaluate[T any](b tab, expression string) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](expression))
}

func (b tab) open(path string) {
	b.t.Helper()
	run(b, chromedp.Navigate(b.URL+path))
}

// navigates does something that leads to another page, and waits for that to load.
func (b tab) navigates(action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	_, err := chromedp.RunResponse(ctx, action)
	must(b.t, err)
}

// control finds a link or a button as a person would, by its text.
func control(text string) chromedp.JSPath {
	return chromedp.JSPath(fmt.Sprintf(
		`[...(document.querySelector(":popover-open") ?? document).querySelectorAll("a, button")].find((e) => e.textContent.trim() === %q && e.checkVisibility())`, text))
}

// follow clicks a link, or a button that sends a form.
func (b tab) follow(text string) {
	b.t.Helper()
	b.navigates(chromedp.Click(control(text)))
}

// fill types into a field, or chooses in a select by typing.
func (b tab) fill(selector, text string) {
	b.t.Helper()
	run(b, chromedp.SendKeys(chromedp.CSS(selector), text))
}

func (b tab) signIn(username string) tab {
	b.t.Helper()
	b.setPassword(username)
	b.open("/")
	b.fill("[name=username]", username)
	b.fill("[name=password]", password)
	b.follow("Sign in")
	return b
}

func (b tab) signInAsAdmin() tab {
	b.t.Helper()
	b.open("/")
	b.fill("[name=token]", b.AdminToken)
	b.follow("Sign in with a token")
	return b
}

// shows waits until the page, live updates included, has each phrase. One that
// starts with ! must be absent.
func (b tab) shows(phrases ...string) {
	b.t.Helper()
	var text string
	defer func() {
		if b.t.Failed() {
			b.t.Log("the page says:\n" + text)
		}
	}()
	testbed.Eventually(b.t, fmt.Sprintf("the page to show %q", phrases), func() bool {
		text, _ = chromedp.Run(b.ctx, chromedp.Evaluate[string](`document.body.innerText`)) // It fails between two pages.
		return !slices.ContainsFunc(phrases, func(phrase string) bool {
			phrase, absent := strings.CutPrefix(phrase, "!")
			return strings.Contains(text, phrase) == absent
		})
	})
}
