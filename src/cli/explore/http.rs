//! One request and one response on a connection, within limits of size and time. httparse reads the head.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

/// A browser's head has under 1 kB, or a few with the cookies of other local servers.
const MOST_HEAD_BYTES: usize = 16 << 10;
/// Enough for a command line that sets a thousand parameters.
const MOST_BODY_BYTES: usize = 64 << 10;
/// For a whole request to arrive, and for each write.
const PATIENCE: Duration = Duration::from_secs(5);

/// The page runs its own files alone, talks to this server alone, and cannot be framed.
const POLICY: &str = "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\nReferrer-Policy: no-referrer\r\n\
    X-Content-Type-Options: nosniff\r\nCross-Origin-Resource-Policy: same-origin\r\nCache-Control: no-store\r\n";

pub(super) struct Request {
    pub method: String,
    pub path: String,
    headers: Vec<(String, String)>,
    /// What has arrived of the body.
    body: Vec<u8>,
    deadline: Instant,
}

pub(super) struct Response {
    pub status: u16,
    pub kind: &'static str,
    pub body: Vec<u8>,
}

impl Request {
    /// Reads the head. The body waits until the request is known to be allowed.
    pub fn read(stream: &mut TcpStream) -> Result<Self, Response> {
        let (mut bytes, deadline) = (Vec::new(), Instant::now() + PATIENCE);
        loop {
            read_more(stream, &mut bytes, deadline)?;
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut head = httparse::Request::new(&mut headers);
            match head
                .parse(&bytes)
                .map_err(|cause| Response::error(400, format!("this is no HTTP request: {cause}")))?
            {
                httparse::Status::Complete(length) if length <= MOST_HEAD_BYTES => {
                    let header = |own: &httparse::Header| {
                        (own.name.to_ascii_lowercase(), String::from_utf8_lossy(own.value).into())
                    };
                    let [method, path] = [head.method, head.path].map(|text| text.unwrap_or_default().to_owned());
                    let (headers, body) = (head.headers.iter().map(header).collect(), bytes[length..].to_vec());
                    return Ok(Self { method, path, headers, body, deadline });
                }
                _ if bytes.len() > MOST_HEAD_BYTES => {
                    return Err(Response::error(431, format!("a request's head has at most {MOST_HEAD_BYTES} bytes")));
                }
                _ => {}
            }
        }
    }

    /// The value of each header of this name, which is in lower case.
    pub fn headers(&self, name: &str) -> Vec<&str> {
        self.headers.iter().filter(|(own, _)| own == name).map(|(_, value)| value.as_str()).collect()
    }

    pub fn body(mut self, stream: &mut TcpStream) -> Result<Vec<u8>, Response> {
        let length: usize = match (&self.headers("content-length")[..], &self.headers("transfer-encoding")[..]) {
            ([length], []) => {
                length.parse().map_err(|_| Response::error(400, "Content-Length is no count of bytes"))?
            }
            _ => return Err(Response::error(411, "a request with a body needs one Content-Length")),
        };
        if length > MOST_BODY_BYTES {
            return Err(Response::error(413, format!("a request's body has at most {MOST_BODY_BYTES} bytes")));
        }
        while self.body.len() < length {
            read_more(stream, &mut self.body, self.deadline)?;
        }
        self.body.truncate(length);
        Ok(self.body)
    }
}

fn read_more(stream: &mut TcpStream, bytes: &mut Vec<u8>, deadline: Instant) -> Result<(), Response> {
    let (mut block, left) = ([0; 4096], deadline.saturating_duration_since(Instant::now()));
    // A timeout of zero is refused, which also ends a request whose time is up.
    match stream.set_read_timeout(Some(left)).and_then(|()| stream.read(&mut block)) {
        Ok(0) => Err(Response::error(400, "the request is cut short")),
        Ok(count) => {
            bytes.extend(&block[..count]);
            Ok(())
        }
        Err(cause) if cause.kind() == ErrorKind::Interrupted => Ok(()),
        Err(_) => Err(Response::error(408, "the request took too long to arrive")),
    }
}

impl Response {
    pub fn of(kind: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self { status: 200, kind, body: body.into() }
    }

    pub fn json(value: &serde_json::Value) -> Self {
        Self::of("application/json", value.to_string())
    }

    pub fn error(status: u16, message: impl Into<String>) -> Self {
        Self { status, ..Self::of("text/plain; charset=utf-8", message.into() + "\n") }
    }

    /// An error means that the browser has gone, so there is nobody to tell.
    pub fn send(&self, stream: &mut TcpStream) -> io::Result<()> {
        let Self { status, kind, body } = self;
        let head = format!(
            "HTTP/1.1 {status} {}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\nConnection: close\r\n{POLICY}\r\n",
            if *status == 200 { "OK" } else { "Refused" },
            body.len()
        );
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        stream.write_all(&[head.as_bytes(), body].concat())?;
        stream.shutdown(Shutdown::Write)
    }
}

/// Closing with a request unread would reset the connection, and the reason for refusing it would be lost.
pub(super) fn drain(stream: &mut TcpStream) {
    let (mut unread, deadline) = (Vec::new(), Instant::now() + PATIENCE / 10);
    while read_more(stream, &mut unread, deadline).is_ok() {
        unread.clear();
    }
}
