//! Answers each question in a process of its own, within limits on time, memory, output and how many run at once.

use super::question::Question;
use axum::http::StatusCode;
use process_wrap::tokio::{ChildWrapper, CommandWrap};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Mutex;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::sync::{Semaphore, oneshot};

const MOST_RUNNING: usize = 16;
/// With those that wait their turn.
const MOST_QUESTIONS: usize = 256;
const MOST_OUTPUT_BYTES: u64 = 8 << 20;
/// Tells a child to confine itself.
const IS_CHILD: &str = "WHILST_PLAYGROUND_CHILD";

type Refusal = (StatusCode, String);

pub struct Children {
    binary: PathBuf,
    /// An empty one, for them to run in.
    folder: tempfile::TempDir,
    scratch: tempfile::TempDir,
    /// The solver that the user named by a path, which must mean the same in that folder.
    z3: Option<PathBuf>,
    admitted: Semaphore,
    running: Semaphore,
    /// Dropping a topic's sender ends its question.
    topics: Mutex<HashMap<String, oneshot::Sender<()>>>,
}

/// A child and all that it has started, such as Z3. They are killed when this is dropped.
struct Group(Box<dyn ChildWrapper>);

impl Drop for Group {
    fn drop(&mut self) {
        _ = self.0.start_kill();
    }
}

/// In a child of the server, limits its memory; and its processor time, in case the server is killed first.
pub fn confine() {
    #[cfg(unix)]
    if std::env::var_os(IS_CHILD).is_some() {
        use rlimit::Resource;
        for (resource, most) in [(Resource::AS, 1 << 30), (Resource::CPU, 20), (Resource::CORE, 0)]
        {
            _ = resource.set(most, most);
        }
    }
}

impl Children {
    pub fn new() -> io::Result<Self> {
        let (binary, folder) = (std::env::current_exe()?, tempfile::tempdir()?);
        let [admitted, running] = [MOST_QUESTIONS, MOST_RUNNING].map(Semaphore::new);
        let z3 = std::env::var_os("WHILST_Z3").map(PathBuf::from);
        let z3 =
            z3.filter(|path| path.components().count() > 1).map(std::path::absolute).transpose()?;
        Ok(Self {
            binary,
            folder,
            scratch: tempfile::tempdir()?,
            z3,
            admitted,
            running,
            topics: Mutex::default(),
        })
    }

    pub async fn answer(&self, question: Question) -> Result<Value, Refusal> {
        let _place = self
            .admitted
            .try_acquire()
            .map_err(|_| (StatusCode::SERVICE_UNAVAILABLE, "The server is busy.".into()))?;
        let (sender, superseded) = oneshot::channel();
        let _unshared = match &question.topic {
            Some(topic) => {
                let mut topics = self.topics.lock().expect("nothing panics with it");
                topics.retain(|_, it| !it.is_closed());
                topics.insert(topic.clone(), sender);
                None
            }
            None => Some(sender),
        };
        let in_turn = async {
            let _turn = self.running.acquire().await;
            let late = |_| stopped(&format!("took over {} seconds", question.time.as_secs()));
            tokio::time::timeout(question.time, self.run(&question)).await.map_err(late)?
        };
        tokio::select! {
            answer = in_turn => answer,
            _ = superseded => Err((StatusCode::CONFLICT, "A newer question has replaced this one.".into())),
        }
    }

    async fn run(&self, question: &Question) -> Result<Value, Refusal> {
        let failed = |why: io::Error| {
            (StatusCode::INTERNAL_SERVER_ERROR, format!("It could not be run: {why}."))
        };
        let mut command = CommandWrap::with_new(&self.binary, |command| {
            command
                .args(&question.arguments)
                .current_dir(self.folder.path())
                .env(IS_CHILD, "1")
                .env("NO_COLOR", "1")
                // What a killed child leaves behind goes with the server's folder.
                .envs(["TMPDIR", "TMP"].map(|name| (name, self.scratch.path())))
                .envs(self.z3.iter().map(|path| ("WHILST_Z3", path)));
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        });
        #[cfg(unix)]
        command.wrap(process_wrap::tokio::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::tokio::JobObject);
        let mut group = Group(command.spawn().map_err(failed)?);
        let pipes =
            group.0.stdin().take().zip(group.0.stdout().take()).zip(group.0.stderr().take());
        let ((mut stdin, stdout), stderr) = pipes.expect("all three are piped");
        // The child is free not to read it.
        let feed = async move { Ok(stdin.write_all(question.stdin.as_bytes()).await) };
        let (_, stdout, stderr) = tokio::try_join!(feed, text_of(stdout), text_of(stderr))?;
        let code = group
            .0
            .inner_mut()
            .wait()
            .await
            .map_err(failed)?
            .code()
            .filter(|code| (0..=3).contains(code));
        let code = code.ok_or_else(|| stopped("needed too much memory"))?;
        Ok(json!({ "code": code, "stdout": stdout, "stderr": stderr }))
    }
}

fn stopped(why: &str) -> Refusal {
    (
        StatusCode::UNPROCESSABLE_ENTITY,
        format!("This {why}, and was stopped. The command line has no such limit."),
    )
}

async fn text_of(pipe: impl AsyncRead + Unpin) -> Result<String, Refusal> {
    let mut bytes = Vec::new();
    _ = pipe.take(MOST_OUTPUT_BYTES).read_to_end(&mut bytes).await;
    if bytes.len() as u64 == MOST_OUTPUT_BYTES {
        return Err(stopped("wrote too much"));
    }
    Ok(String::from_utf8_lossy(&bytes).into())
}
