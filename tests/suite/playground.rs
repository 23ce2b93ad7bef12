//! A running `whilst serve`, and a client for it. The benchmark uses it too.

use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

pub struct Playground {
    pub server: Child,
    pub address: String,
}

impl Playground {
    pub fn start(whilst: &mut Command) -> Self {
        let serve = whilst.args(["serve", "--port=0", "--no-open"]).stdout(Stdio::piped());
        let (mut server, mut line) = (serve.spawn().expect("it starts"), String::new());
        BufReader::new(server.stdout.as_mut().expect("a pipe")).read_line(&mut line).expect("text");
        let address = line.split('/').nth(2).expect("a link").into();
        Self { server, address }
    }

    /// The status and the body of the reply to a request line with its headers.
    pub fn send(&self, head: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(&self.address).expect("the server is up");
        let request =
            format!("{head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        // A server that refuses a request need not read it all.
        _ = stream.write_all(request.as_bytes());
        let mut reply = Vec::new();
        _ = stream.read_to_end(&mut reply);
        let reply = String::from_utf8_lossy(&reply);
        let (head, body) = reply.split_once("\r\n\r\n").expect("a reply");
        (head[9..12].parse().expect("a status"), body.into())
    }

    pub fn ask(&self, question: &Value) -> (u16, String) {
        self.send(&format!("POST /ask HTTP/1.1\r\nHost: {}", self.address), &question.to_string())
    }

    /// How many processes it has that are not yet reaped, where the system tells.
    pub fn children(&self) -> Option<usize> {
        let tasks = std::fs::read_dir("/proc").ok()?.flatten();
        let states = tasks.filter_map(|it| std::fs::read_to_string(it.path().join("status")).ok());
        let parent = format!("\nPPid:\t{}\n", self.server.id());
        Some(states.filter(|it| it.contains(&parent)).count())
    }
}

impl Drop for Playground {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}
