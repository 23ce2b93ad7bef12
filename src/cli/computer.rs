//! The host that the command line gives to commands: this computer, and the person at it.

use super::signals::{self, INTERRUPTED, Signal};
use super::{files, output, timing};
use indicatif::{ProgressBar, ProgressStyle};
use std::ffi::OsString;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Once};
use std::time::Duration;
use whilst_commands::bench::{Job, Samples};
use whilst_commands::{Host, Origin, Warning};
use whilst_difftest::campaign::{Campaign, Summary, Target, Workers};
use whilst_domain::Diagnostic;
use whilst_kernel::solver::{Launcher, Process};

/// How long work goes on before a person gets a hint.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Computer {
    pub is_quiet: bool,
    /// Whether warnings are written as they come.
    pub shows_warnings: bool,
    /// Dropping it calls the hint off.
    pub hint: Option<Sender<()>>,
}

/// Standard input. Whoever types the next number should first see what was printed.
struct Dialogue;

impl Read for Dialogue {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        output::flush();
        io::stdin().read(buffer)
    }
}

impl Host for Computer {
    fn read(&mut self, origin: &Origin, most_bytes: u64) -> io::Result<Vec<u8>> {
        files::read(origin, most_bytes)
    }

    fn is_output(&self, path: &Path) -> bool {
        files::is_standard(path)
    }

    fn is_same_file(&self, path: &Path, origin: &Origin) -> bool {
        files::is_origin(path, origin)
    }

    fn save(&mut self, path: &Path, text: &str) -> io::Result<()> {
        files::replace(path, text)
    }

    fn input(&mut self, takes_all: bool) -> Box<dyn Read> {
        if takes_all && io::stdin().is_terminal() {
            output::remark("The program reads. Type its integers, then end the input (Ctrl-D).");
        }
        Box::new(Dialogue)
    }

    fn stream(&mut self) -> Option<Box<dyn FnMut(&str)>> {
        output::flush_on_interrupt();
        let is_watched = io::stdout().is_terminal();
        Some(Box::new(move |text| output::stream(text, is_watched)))
    }

    fn warn(&mut self, warning: &Warning) {
        if self.shows_warnings {
            output::remark(&warning.drawn());
        }
    }

    fn hint(&mut self, hint: Option<&'static str>) {
        self.hint = hint.filter(|_| !self.is_quiet && io::stderr().is_terminal()).map(|hint| {
            let (working, done) = mpsc::channel();
            std::thread::spawn(move || {
                if done.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    output::remark(hint);
                }
            });
            working
        });
    }

    fn z3(&mut self) -> Option<Arc<dyn Launcher>> {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            signals::handle(|signal| {
                Process::kill_all();
                signal.obey()
            })
        });
        Some(Process::launcher(z3_command()))
    }

    fn spawn(&mut self, work: Box<dyn FnOnce() + Send>) {
        std::thread::spawn(work);
    }

    fn time(&mut self, job: &Job) -> io::Result<Vec<Samples>> {
        let bar = self.progress_bar(Some(job.engines.len() as u64));
        let samples = timing::time(job, || bar.inc(1));
        bar.finish_and_clear();
        samples
    }

    fn fuzz(
        &mut self,
        mut campaign: Campaign,
        worker_time: Option<Duration>,
    ) -> Result<(Arc<Campaign>, Summary), Diagnostic> {
        let workers = std::env::current_exe().ok().zip(worker_time);
        campaign.workers =
            workers.map(|(binary, time)| Workers::new(binary, &["fuzz", "--worker"], time));
        let (campaign, interrupt) = (Arc::new(campaign), Arc::new(AtomicBool::new(false)));
        let (asked, running) = (interrupt.clone(), campaign.clone());
        signals::handle(move |signal| {
            let again = asked.swap(true, Ordering::Relaxed);
            if let Target::Student(student) = &running.target {
                student.kill_all();
            }
            if signal != Signal::INTERRUPT {
                signal.obey();
            } else if again {
                std::process::exit(INTERRUPTED);
            }
        });
        // A panic is reported as a finding, and again for each step of shrinking would be noise.
        std::panic::set_hook(Box::new(|_| {}));
        let count = Some(campaign.indices.size_hint().0 as u64)
            .filter(|&count| count < u64::from(u32::MAX));
        let template = match count {
            Some(_) => "{wide_bar} {human_pos}/{human_len} programs, {eta} left",
            None => "{spinner} {human_pos} programs in {elapsed}",
        };
        let bar = self
            .progress_bar(count)
            .with_style(ProgressStyle::with_template(template).expect("a valid template"));
        let summary = campaign.run(&interrupt, &|| bar.inc(1));
        bar.finish_and_clear();
        drop(std::panic::take_hook());
        Ok((campaign, summary?))
    }
}

impl Computer {
    /// It draws only on a terminal.
    fn progress_bar(&self, length: Option<u64>) -> ProgressBar {
        match length {
            _ if self.is_quiet => ProgressBar::hidden(),
            Some(length) => ProgressBar::new(length),
            None => ProgressBar::no_length(),
        }
    }
}

/// `WHILST_Z3`, or else the `z3` that pip installed with this program, or else the one on the `PATH`.
fn z3_command() -> OsString {
    let named = std::env::var_os("WHILST_Z3").filter(|command| !command.is_empty());
    let installed = || installed_z3(&std::env::current_exe().ok()?).map(Into::into);
    named.or_else(installed).unwrap_or("z3".into())
}

/// pip puts it beside the program, or on Windows in `bin` beside the program's `Scripts`. pipx links to the program.
fn installed_z3(program: &Path) -> Option<PathBuf> {
    let name = format!("z3{}", std::env::consts::EXE_SUFFIX);
    let programs = [Some(program.to_owned()), program.canonicalize().ok()];
    let places = programs.into_iter().flatten().flat_map(|program| {
        let folder = program.parent().unwrap_or(&program);
        [folder.join(&name), folder.with_file_name("bin").join(&name)]
    });
    places.into_iter().find(|place| place.is_file())
}
