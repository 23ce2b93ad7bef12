//! `whilst serve`: the playground's files, and answers to its questions.

mod child;
mod examples;
mod question;

pub use child::confine;

use crate::cli::{output, signals};
use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use child::Children;
use question::Question;
use std::net::IpAddr;
use std::sync::Arc;
use tokio::sync::Notify;
use whilst_commands::{Failure, Format};

const DEFAULT_PORT: u16 = 8042;
/// A program is an argument of the child, and systems limit those.
const MOST_REQUEST_BYTES: usize = if cfg!(windows) { 24 << 10 } else { 96 << 10 };
/// The stepper's page has its script and its style inside it.
const POLICY: &str = "default-src 'none'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; \
    img-src data:; connect-src 'self'; frame-ancestors 'none'";

/// Open a playground in the browser, which answers as you type
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst serve
  whilst serve --port 9000 --no-open")]
pub struct Args {
    /// The port, or 0 for any [default: 8042, or any if that is taken]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// The address or name to listen on. Whoever can reach it can run programs here
    #[arg(long, value_name = "HOST", default_value = "127.0.0.1")]
    host: String,
    /// Print the link, and do not open it
    #[arg(long)]
    no_open: bool,
}

/// The names and the address under which the server is its own.
struct Names {
    host: String,
    listens_on: IpAddr,
}

struct Server {
    names: Names,
    children: Children,
}

impl Args {
    pub fn execute(self, format: Format) -> Result<(), Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let served = runtime.and_then(|runtime| runtime.block_on(self.serve(format)));
        served.map_err(|why| Failure::new(format!("cannot serve on {}: {why}", self.host)))
    }

    async fn serve(&self, format: Format) -> std::io::Result<()> {
        let bind = |port: u16| tokio::net::TcpListener::bind((self.host.as_str(), port));
        let listener = match bind(self.port.unwrap_or(DEFAULT_PORT)).await {
            Err(_) if self.port.is_none() => bind(0).await?,
            bound => bound?,
        };
        let stop = Arc::new(Notify::new());
        let stopper = Arc::clone(&stop);
        signals::handle(move |_| stopper.notify_one());
        let mut address = listener.local_addr()?;
        let listens_on = address.ip();
        if address.ip().is_unspecified() {
            address.set_ip(std::net::Ipv4Addr::LOCALHOST.into());
        }
        let server = Arc::new(Server {
            names: Names { host: self.host.clone(), listens_on },
            children: Children::new()?,
        });
        let mut router = Router::new().route("/ask", post(answer));
        let files = whilst_render::page::PLAYGROUND
            .map(|(path, kind, text)| (path, kind, Bytes::from(text)));
        for (path, kind, text) in files.into_iter().chain([(
            "/examples",
            "application/json",
            examples::all().to_string().into(),
        )]) {
            router = router.route(
                path,
                get(async move || {
                    ([(header::CONTENT_TYPE, format!("{kind}; charset=utf-8"))], text)
                }),
            );
        }
        let router = router
            .layer(DefaultBodyLimit::max(MOST_REQUEST_BYTES))
            .layer(from_fn_with_state(server.clone(), guard));
        let url = format!("http://{address}/");
        output::announce(
            format,
            ("url", &url),
            &format!("The playground is at {url}\nCtrl-C stops it.\n"),
        );
        output::flush();
        if !self.no_open && open::that_detached(&url).is_err() {
            output::remark("No browser could be started, so open that link yourself.");
        }
        // When this returns, each request is dropped, and that kills its child.
        tokio::select! {
            served = axum::serve(listener, router.with_state(server)).into_future() => served,
            () = stop.notified() => Ok(()),
        }
    }
}

impl Names {
    /// Another site's page can reach this server through the user's browser, under its own origin or under a name of
    /// its own that it points here. A numeric address cannot be pointed.
    fn is_own(&self, headers: &HeaderMap) -> bool {
        let Some(host) = headers.get(header::HOST).and_then(|it| it.to_str().ok()) else {
            return false;
        };
        let name = host
            .rsplit_once(':')
            .filter(|(_, port)| port.parse::<u16>().is_ok())
            .map_or(host, |it| it.0);
        let listens_on = |address: IpAddr| {
            address.is_loopback() || address == self.listens_on || self.listens_on.is_unspecified()
        };
        let is_known = [&self.host, "localhost"].iter().any(|it| it.eq_ignore_ascii_case(name))
            || name.trim_matches(['[', ']']).parse().is_ok_and(listens_on);
        is_known
            && headers.get(header::ORIGIN).is_none_or(|origin| *origin == format!("http://{host}"))
    }
}

async fn guard(State(server): State<Arc<Server>>, request: Request, next: Next) -> Response {
    if !server.names.is_own(request.headers()) {
        return (StatusCode::FORBIDDEN, "This server answers only its own page.").into_response();
    }
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, next.run(request).await).into_response()
}

async fn answer(State(server): State<Arc<Server>>, body: Bytes) -> Response {
    match Question::read(&body) {
        Ok(question) => {
            server.children.answer(question).await.map(|it| it.to_string()).into_response()
        }
        Err(why) => (StatusCode::BAD_REQUEST, why).into_response(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_host_is_its_own_by_its_address_too() {
        let names = Names { host: "lab.example".into(), listens_on: [192, 0, 2, 7].into() };
        let is_own = |host: &str| {
            names.is_own(&HeaderMap::from_iter([(header::HOST, host.parse().unwrap())]))
        };
        assert!(is_own("lab.example:8042") && is_own("192.0.2.7:8042"));
        assert!(!is_own("192.0.2.8:8042") && !is_own("other.example:8042"));
    }
}
