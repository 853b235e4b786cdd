//! What the three stages make of one kernel that is meant to be correct.

use std::time::Duration;

use kpl::finding::{Finding, Verdict};
use kpl::ir::CheckedKernel;
use kpl::source::Sources;
use kpl_gpu::{Device, Error, ErrorKind, Session};

use crate::execution::campaign::{Campaign, Outcome, Plan};
use crate::execution::device::difference_lines;

const DEVICE_TIME: Duration = Duration::from_secs(60);

/// Far more than a generated kernel takes, and little for one that shrinking made endless.
const STEP_LIMIT: u64 = 5_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The device and the interpreter left different memories.
    Mismatch,
    /// naga or the driver refused the generated shader.
    Refused,
    /// The verifier proved a kernel in which the interpreter finds a fault.
    WrongProof,
    /// The kernel is ill formed or has a fault, which the generator promises that it has not.
    Faulty,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mismatch => "mismatch",
            Self::Refused => "refused",
            Self::WrongProof => "wrong-proof",
            Self::Faulty => "faulty",
        }
    }
}

pub struct Disagreement {
    pub kind: Kind,
    /// The position of the device on which it showed.
    pub device: usize,
    pub detail: String,
}

pub enum Judgement {
    Agreed {
        is_proved: bool,
        elements: u64,
    },
    Skipped(String),
    Disagreed(Disagreement),
    /// The device can do no more.
    DeviceFailed(Error),
}

pub struct Examiner<'a> {
    pub devices: &'a [Device],
    /// That of the first inputs.
    pub seed: u64,
    pub runs: u64,
    pub verifier_time: Duration,
}

struct Subject {
    kernel: CheckedKernel,
    sources: Sources,
}

impl Subject {
    fn compile(text: &str) -> Result<Self, String> {
        let mut sources = Sources::default();
        let file = sources.add("generated.kpl", text);
        let parsed = kpl::syntax::parse(&sources, file).map_err(|all| all[0].to_string())?;
        Ok(Self { kernel: parsed.check().map_err(|error| error.to_string())?, sources })
    }
}

fn disagreed(kind: Kind, device: usize, detail: String) -> Judgement {
    Judgement::Disagreed(Disagreement { kind, device, detail: detail.trim_end().into() })
}

impl Examiner<'_> {
    pub fn examine(&self, text: &str) -> Judgement {
        let subject = match Subject::compile(text) {
            Ok(subject) => subject,
            Err(reason) => {
                return disagreed(Kind::Faulty, 0, format!("it is ill formed: {reason}"));
            }
        };
        let mut compared = 0;
        for device in 0..self.devices.len() {
            match self.on_device(&subject, device, true) {
                Judgement::Agreed { elements, .. } => compared += elements,
                other => return other,
            }
        }
        let findings = self.verify(&subject);
        match Verdict::of(&findings) {
            verdict @ (Verdict::Verified | Verdict::Unknown) => {
                Judgement::Agreed { is_proved: verdict == Verdict::Verified, elements: compared }
            }
            Verdict::Defect | Verdict::Error => {
                let worst = findings.iter().find(|it| it.is_confirmed()).unwrap_or(&findings[0]);
                disagreed(Kind::Faulty, 0, format!("the verifier reports: {}", worst.diagnostic))
            }
        }
    }

    /// The disagreement of a changed kernel, if it is like one that was found before.
    pub fn recurs(&self, text: &str, before: &Disagreement) -> Option<Disagreement> {
        // Nearly every small kernel is faulty, so that would shrink to one that says nothing.
        if before.kind == Kind::Faulty {
            return None;
        }
        let asks_verifier = before.kind == Kind::WrongProof;
        match self.on_device(&Subject::compile(text).ok()?, before.device, asks_verifier) {
            Judgement::Disagreed(again) if again.kind == before.kind => Some(again),
            _ => None,
        }
    }

    fn verify(&self, subject: &Subject) -> Vec<Finding> {
        let mut options = kpl_verifier::Options::default();
        options.timeout = self.verifier_time;
        kpl_verifier::verify(&subject.kernel, &subject.sources, &options).findings
    }

    fn on_device(&self, subject: &Subject, position: usize, asks_verifier: bool) -> Judgement {
        let (Subject { kernel, sources }, device) = (subject, &self.devices[position]);
        let mut interpreter = kpl::interpreter::Options::default();
        interpreter.step_limit = STEP_LIMIT;
        let plan = Plan {
            first_seed: self.seed,
            runs: self.runs,
            tolerance: 0.0,
            force: false,
            interpreter,
        };
        let outcome = Session::new(device, kernel, None, DEVICE_TIME).and_then(|mut session| {
            Campaign { kernel, sources, plan: &plan }.conduct(&mut session, || ())
        });
        let Outcome { runs, compared, findings, mismatch, .. } = match outcome {
            Ok(outcome) => outcome,
            Err(error) => return judge_error(error, position),
        };
        if let Some(mismatch) = mismatch {
            let fault =
                mismatch.fault.map(|it| format!("  {}\n", it.diagnostic)).unwrap_or_default();
            let lines = difference_lines(kernel, &mismatch.inputs, &mismatch.differences);
            let (adapter, seed) = (device.info(), mismatch.seed);
            let detail =
                format!("{adapter} differs in `diff --seed {seed} --runs 1`\n{fault}{lines}");
            return disagreed(Kind::Mismatch, position, detail);
        }
        match findings.first() {
            // That an index is in bounds is assumed by a proof, not claimed.
            Some(fault) if fault.is_confirmed() => {
                let is_claimed = fault.kind != kpl::finding::FindingKind::OutOfBounds;
                let is_proved = is_claimed && asks_verifier && self.verify(subject).is_empty();
                let (kind, proof) = if is_proved {
                    (Kind::WrongProof, "it is verified, but ")
                } else {
                    (Kind::Faulty, "")
                };
                disagreed(
                    kind,
                    position,
                    format!("{proof}the interpreter reports: {}", fault.diagnostic),
                )
            }
            Some(obstacle) => Judgement::Skipped(obstacle.diagnostic.to_string()),
            None if runs == 0 => Judgement::Skipped("no inputs were found for it".into()),
            None => Judgement::Agreed { is_proved: false, elements: compared },
        }
    }
}

fn judge_error(error: Error, device: usize) -> Judgement {
    let reason = format!("{error} {}", error.diagnostic.notes.join(" "));
    match error.kind {
        ErrorKind::Limit | ErrorKind::LoopCap => Judgement::Skipped(error.to_string()),
        // A device can do all that KPL can.
        ErrorKind::Validation | ErrorKind::Unsupported => disagreed(Kind::Refused, device, reason),
        _ => Judgement::DeviceFailed(error),
    }
}
