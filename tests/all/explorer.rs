//! The explorer's server, as a browser or a careless client meets it. tests/browser has the tests of its page.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::common::Folder;

struct Explorer {
    child: Child,
    host: String,
    token: String,
}

impl Explorer {
    fn start(folder: &Folder, arguments: &str) -> Self {
        let mut child =
            folder.command(&format!("explore {arguments} --no-open")).stdout(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
        let (host, token) = line.strip_prefix("http://").unwrap().trim_end_matches('/').split_once('/').unwrap();
        assert!(host.starts_with("127.0.0.1:") && token.len() == 32);
        Self { host: host.into(), token: token.into(), child }
    }

    fn send(&self, request: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_end(&mut answer).unwrap();
        let answer = String::from_utf8_lossy(&answer);
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn get(&self, route: &str) -> (u16, String) {
        self.send(&format!("GET /{}/{route} HTTP/1.1\r\nHost: {}\r\n\r\n", self.token, self.host))
    }

    fn post(&self, route: &str, body: &str) -> (u16, String) {
        let (Self { host, token, .. }, length) = (self, body.len());
        self.send(&format!("POST /{token}/{route} HTTP/1.1\r\nHost: {host}\r\nContent-Length: {length}\r\n\r\n{body}"))
    }

    fn draw(&self, pane: &str, serial: u64, command: &str, options: &str) -> (u16, String) {
        let options: Vec<&str> = options.split_whitespace().collect();
        let body =
            json!({"pane": pane, "serial": serial, "command": command, "options": options, "pixels": [600, 400]});
        self.post("draw", &body.to_string())
    }
}

impl Drop for Explorer {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

fn parsed((status, body): (u16, String)) -> Value {
    assert_eq!(status, 200, "{body}");
    serde_json::from_str(&body).unwrap()
}

#[test]
fn only_its_own_page_with_the_token_is_answered() {
    let explorer = Explorer::start(&Folder::new(), "lc");
    let Explorer { host, token, .. } = &explorer;
    assert!(explorer.get("").1.contains("<title>") && explorer.get("app.js").0 == 200);
    assert_ne!(token, &Explorer::start(&Folder::new(), "lc").token);
    for (path, headers) in [
        ("/".into(), format!("Host: {host}")),
        (format!("/{}/", "0".repeat(32)), format!("Host: {host}")),
        (format!("/{}/model", &token[..31]), format!("Host: {host}")),
        (format!("/{token}/"), "Host: example.invalid".into()),
        (format!("/{token}/"), format!("Host: {host}\r\nHost: example.invalid")),
        (format!("/{token}/"), "Accept: */*".into()),
        (format!("/{token}/"), format!("Host: {host}\r\nOrigin: http://{host}.example.invalid")),
        (format!("/{token}/"), format!("Host: {host}\r\nOrigin: null")),
    ] {
        let (status, body) = explorer.send(&format!("GET {path} HTTP/1.1\r\n{headers}\r\n\r\n"));
        assert!(status == 403 && !body.contains(token.as_str()), "{path} {headers}");
    }
}

#[test]
fn bad_requests_get_a_reason_and_no_file_is_touched() {
    let folder = Folder::new();
    folder.write("other.ode", "x'=1-x");
    let explorer = Explorer::start(&folder, "lc");
    let head = format!("/{}/draw HTTP/1.1\r\nHost: {}\r\n", explorer.token, explorer.host);
    for ((status, body), expected, words) in [
        (explorer.send("hello\r\n\r\n"), 400, "no HTTP request"),
        (explorer.send(&format!("POST {head}X: {}\r\n\r\n", "x".repeat(20_000))), 431, "at most"),
        (explorer.send(&format!("POST {head}Content-Length: 99999999999\r\n\r\n")), 413, "at most"),
        (explorer.send(&format!("POST {head}Transfer-Encoding: chunked\r\n\r\n")), 411, "Content-Length"),
        (explorer.send(&format!("PUT {head}\r\n")), 405, "GET and POST"),
        (explorer.get("../other.ode"), 404, "nothing"),
        (explorer.post("draw", "{"), 400, "JSON"),
        (explorer.post("export", r#"{"pane":"none","format":"svg"}"#), 404, "no longer"),
        (explorer.draw("a", 1, "bump fit", "--profile other.ode"), 400, "only these"),
        (explorer.draw("a", 2, "diagram", "other.ode"), 422, "unexpected argument"),
        (explorer.draw("a", 3, "diagram", "--set nothing=1"), 422, "unknown parameter"),
    ] {
        assert!(status == expected && body.contains(words), "{status} {body}");
    }
    assert_eq!(explorer.draw("a", 4, "diagram", "-o written.svg").0, 200);
    assert_eq!(folder.list("."), ["other.ode"]);
}

#[test]
fn a_busy_port_and_a_bad_model_are_refused() {
    let (folder, taken) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    folder.refuse(&format!("explore lc --no-open --port {}", taken.local_addr().unwrap().port()), "is in use");
    folder.refuse("explore nothing.ode --no-open", "cannot read");
}

#[test]
fn a_newer_request_cancels_an_older_one_and_the_work_is_limited() {
    let explorer = &Explorer::start(&Folder::new(), "wilson_cowan --set P=1.25 --time-limit 600");
    std::thread::scope(|scope| {
        let endless =
            |pane: usize| scope.spawn(move || explorer.draw(&pane.to_string(), 5, "simulate", "--time 1e12").0);
        let running: Vec<_> = (0..9).map(endless).collect();
        while !running.iter().any(|thread| thread.is_finished()) {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        for pane in 0..9 {
            explorer.draw(&pane.to_string(), 6, "simulate", "--time 1");
        }
        let mut statuses: Vec<u16> = running.into_iter().map(|thread| thread.join().unwrap()).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [409, 409, 409, 409, 409, 409, 409, 409, 503]);
    });
    let limited = Explorer::start(&Folder::new(), "wilson_cowan --set P=1.25 --time-limit 0.05");
    assert_eq!(parsed(limited.draw("a", 1, "simulate", "--time 1e12"))["partial"], true);
}

#[test]
fn a_probe_gives_eigenvalues_and_multipliers_and_a_table_is_watched() {
    let folder = Folder::new();
    folder.write("f.tab", "2\n0\n1\n3\n3\n");
    folder.write("m.ode", "par m=0\ntable f f.tab\ng=m-x^2-y^2\nx'=g*x-f(0)*y\ny'=g*y+f(0)*x");
    let explorer = Explorer::start(&folder, "m.ode --box x=-2:2");
    let drawn = parsed(explorer.draw("a", 1, "diagram", "--par m=-1:1 --cycles"));
    assert_eq!(drawn["line"], "foldline diagram m.ode --box x=-2:2 --par m=-1:1 --cycles");
    let probe = |at: [f64; 2]| {
        parsed(
            explorer.post("probe", &json!({"pane": "a", "pointer": {"at": at, "pixel": [0.002, 0.002]}}).to_string()),
        )
    };
    let row = |found: &Value, name: &str| {
        found["rows"].as_array().unwrap().iter().find(|row| row[0] == name).unwrap()[1].as_str().unwrap().to_owned()
    };
    assert_eq!(row(&probe([-1.0, 0.0]), "eigenvalues"), "-1 ± 3i");
    // The multiplier is exp(-2 m T), with T = 2 pi/3.
    assert_eq!(row(&probe([1.0, -1.0]), "multipliers"), "0.015165");
    assert!(probe([0.004, 0.0])["heading"] == "H1: Hopf" && probe([-0.5, 0.5]).is_null());
    folder.write("f.tab", "2\n0\n1\nthree\n3\n");
    assert!(parsed(explorer.get("model"))["mistake"].as_str().unwrap().contains("f.tab"));
    folder.write("f.tab", "2\n0\n1\n4.0\n4\n");
    assert_eq!(parsed(explorer.get("model"))["revision"], 1);
}
