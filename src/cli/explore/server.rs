//! Accepts connections on loopback, refuses strangers, and routes the rest.

use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;

use super::http::{Request, Response, drain};
use super::session::Session;
use crate::{Error, Result};

/// A tab keeps up to six open.
const MOST_CONNECTIONS: usize = 48;
/// As much as a main thread has, for deeply nested formulas.
pub(super) const STACK_BYTES: usize = 8 << 20;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 7] = [
    ("", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("app.js", SCRIPT, include_str!("page/app.js")),
    ("controls.js", SCRIPT, include_str!("page/controls.js")),
    ("pane.js", SCRIPT, include_str!("page/pane.js")),
    ("server.js", SCRIPT, include_str!("page/server.js")),
    ("view.js", SCRIPT, include_str!("page/view.js")),
];

pub(super) struct Server {
    listener: TcpListener,
    /// `127.0.0.1:PORT`.
    host: String,
    /// The first part of every path, so that the page's own relative addresses carry it.
    token: String,
    session: Session,
}

impl Server {
    pub fn new(listener: TcpListener, session: Session) -> Result<Self> {
        let failure = |cause: &dyn std::fmt::Display| Error::Input(format!("cannot start the server: {cause}"));
        let (host, mut secret) = (listener.local_addr().map_err(|cause| failure(&cause))?.to_string(), [0; 16]);
        getrandom::fill(&mut secret).map_err(|cause| failure(&cause))?;
        Ok(Self { listener, host, token: format!("{:032x}", u128::from_le_bytes(secret)), session })
    }

    pub fn address(&self) -> String {
        format!("http://{}/{}/", self.host, self.token)
    }

    pub fn serve(self) -> ! {
        // Each connection's thread holds a reference, which counts it.
        let server = Arc::new(self);
        loop {
            let Ok((mut stream, _)) = server.listener.accept() else {
                // Most likely the process has run out of files for the moment.
                std::thread::sleep(Duration::from_millis(50));
                continue;
            };
            if Arc::strong_count(&server) > MOST_CONNECTIONS {
                Response::error(503, "there are too many connections").send(&mut stream).ok();
                continue;
            }
            let (server, thread) = (server.clone(), std::thread::Builder::new().stack_size(STACK_BYTES));
            let answer = move || {
                server.answer(&mut stream).unwrap_or_else(|refusal| refusal).send(&mut stream).ok();
                drain(&mut stream);
            };
            thread.spawn(answer).ok();
        }
    }

    fn answer(&self, stream: &mut TcpStream) -> Result<Response, Response> {
        let request = Request::read(stream)?;
        let route = self.admit(&request)?.to_owned();
        match (request.method.as_str(), route.as_str()) {
            ("GET", route) if let Some((_, kind, text)) = FILES.iter().find(|(name, ..)| *name == route) => {
                Ok(Response::of(kind, *text))
            }
            ("GET", "model") => Ok(self.session.model()),
            ("POST", "draw") => self.session.draw(parsed(request, stream)?),
            ("POST", "probe") => self.session.probe(parsed(request, stream)?),
            ("POST", "export") => self.session.export(parsed(request, stream)?),
            ("GET" | "POST", _) => Err(Response::error(404, "there is nothing at this address")),
            _ => Err(Response::error(405, "only GET and POST are served")),
        }
    }

    /// The path after the token. Another site's page can reach loopback too, under a name or an origin of its own.
    fn admit<'a>(&self, request: &'a Request) -> Result<&'a str, Response> {
        // A browser leaves out HTTP's usual port.
        let host = self.host.strip_suffix(":80").unwrap_or(&self.host);
        if request.headers("host") != [host] {
            return Err(Response::error(403, format!("this server answers only as {host}")));
        }
        if request.headers("origin").iter().any(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Err(Response::error(403, "this server answers only its own page"));
        }
        let path = request.path.split('?').next().unwrap_or_default();
        let (token, route) = path.strip_prefix('/').and_then(|path| path.split_once('/')).unwrap_or_default();
        // Every byte is compared, so that the time taken tells nothing of the token.
        let difference = token.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
        if token.len() != self.token.len() || difference != 0 {
            return Err(Response::error(403, "open the whole address that `foldline explore` printed"));
        }
        Ok(route)
    }
}

fn parsed<T: DeserializeOwned>(request: Request, stream: &mut TcpStream) -> Result<T, Response> {
    serde_json::from_slice(&request.body(stream)?)
        .map_err(|cause| Response::error(400, format!("the request's JSON is wrong: {cause}")))
}
