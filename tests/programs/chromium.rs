//! Headless Chromium, driven through the pipes of its DevTools protocol.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::{Folder, succeed};

/// Only a hang takes this long, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);
const FLAGS: &str = "--headless --remote-debugging-pipe --window-size=1300,900 --no-first-run \
                     --use-angle=swiftshader --enable-unsafe-swiftshader --disable-quic \
                     --disable-sync --disable-background-networking --disable-component-update";

/// One open page.
pub struct Tab {
    browser: Child,
    messages: Receiver<Value>,
    session: Value,
    calls: u64,
    /// Script errors, errors in the console, and requests for anything but the page.
    faults: Vec<String>,
    _profile: Folder,
}

fn program() -> String {
    let usual = ["chromium", "chromium-browser", "google-chrome"].map(str::to_owned);
    let mut names = std::env::var("CHROMIUM").into_iter().chain(usual);
    let found = names.find(|name| Command::new(name).arg("--version").output().is_ok());
    found.expect("Chromium is missing: scripts/test installs it")
}

impl Tab {
    pub fn open(page: &Path) -> Self {
        let (profile, mut shell) = (Folder::new(), Command::new("sh"));
        // It reads descriptor 3 and writes descriptor 4.
        shell.args(["-c", "exec \"$@\" 3<&0 4>&1 </dev/null >/dev/null 2>&1", "sh", &program()]);
        shell.args(FLAGS.split_whitespace());
        shell.arg(format!("--user-data-dir={}", profile.path("profile").display()));
        // It refuses to start as root with its sandbox on.
        shell.args((succeed(Command::new("id").arg("-u")).trim() == "0").then_some("--no-sandbox"));
        let mut browser = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let ((sender, messages), output) = (channel(), browser.stdout.take().unwrap());
        thread::spawn(move || {
            let texts = BufReader::new(output).split(0).map_while(Result::ok);
            let mut messages = texts.map_while(|text| serde_json::from_slice(&text).ok());
            messages.try_for_each(|message| sender.send(message)).ok();
        });
        let (session, faults) = (Value::Null, Vec::new());
        let mut tab = Self { browser, messages, session, calls: 0, faults, _profile: profile };
        let target = tab.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        tab.session = tab.call("Target.attachToTarget", attach)["sessionId"].take();
        for domain in ["Runtime", "Log", "Network"] {
            tab.call(&format!("{domain}.enable"), json!({}));
        }
        tab.call("Page.navigate", json!({ "url": format!("file://{}", page.display()) }));
        tab.wait_for("location.protocol == 'file:' && document.readyState == 'complete'");
        tab
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut call = json!({ "id": self.calls, "method": method, "params": parameters });
        if !self.session.is_null() {
            call["sessionId"] = self.session.clone();
        }
        self.browser.stdin.as_mut().unwrap().write_all(format!("{call}\0").as_bytes()).unwrap();
        loop {
            let mut message = self.messages.recv_timeout(PATIENCE).expect("Chromium answers");
            if message["id"] == self.calls {
                assert!(message["error"].is_null(), "{call}: {message}");
                return message["result"].take();
            }
            let event = &message["params"];
            let is_fault = match message["method"].as_str() {
                Some("Runtime.exceptionThrown") => true,
                Some("Runtime.consoleAPICalled") => event["type"] == "error",
                Some("Log.entryAdded") => event["entry"]["level"] == "error",
                Some("Network.requestWillBeSent") => {
                    let url = event["request"]["url"].as_str().unwrap();
                    event["type"] != "Document" && !url.starts_with("data:")
                }
                _ => false,
            };
            self.faults.extend(is_fault.then(|| message.to_string()));
        }
    }

    /// The value of some JavaScript.
    pub fn value(&mut self, script: &str) -> Value {
        let parameters = json!({ "expression": script, "returnByValue": true });
        let mut outcome = self.call("Runtime.evaluate", parameters);
        assert!(outcome["exceptionDetails"].is_null(), "{script}: {outcome}\n{:#?}", self.faults);
        outcome["result"]["value"].take()
    }

    pub fn wait_for(&mut self, condition: &str) {
        let pause = Duration::from_millis(50);
        for _ in 0..PATIENCE.div_duration_f64(pause) as u32 {
            if self.value(&format!("Boolean({condition})")) == true {
                return;
            }
            assert!(self.faults.is_empty(), "{:#?}", self.faults);
            thread::sleep(pause);
        }
        panic!("never true: {condition}");
    }

    /// `action` is `mouseMoved`, `mousePressed` or `mouseReleased`.
    pub fn mouse(&mut self, action: &str, [x, y]: [f64; 2], button: &str, clicks: u32) {
        let event =
            json!({ "type": action, "x": x, "y": y, "button": button, "clickCount": clicks });
        self.call("Input.dispatchMouseEvent", event);
    }

    pub fn assert_no_error_and_no_request(&mut self) {
        // Events come before the answer to a later call.
        self.value("0");
        assert!(self.faults.is_empty(), "{:#?}", self.faults);
    }
}

impl Drop for Tab {
    fn drop(&mut self) {
        // It ends when its pipe is closed.
        drop(self.browser.stdin.take());
        self.browser.wait().ok();
    }
}
