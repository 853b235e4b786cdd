//! A kernel, and the faults that the interpreter finds in it.

use kpl::fault::Fault;
use kpl::finding::FindingKind;
use kpl::inputs::{Inputs, Schedule};
use kpl::interpreter::{Ending, Interpreter, Options};
use kpl::ir::{CheckedKernel, ExprKind, Extent, Initial, StmtKind};
use kpl::source::Sources;

const SCHEDULES: [Schedule; 3] = [Schedule::LockStep, Schedule::Ascending, Schedule::Descending];

pub struct Subject {
    pub sources: Sources,
    pub kernel: CheckedKernel,
}

/// A run with faults.
pub struct Evidence {
    pub inputs: Inputs,
    pub schedule: Schedule,
    pub faults: Vec<Fault>,
}

pub fn kind_of(fault: &Fault) -> FindingKind {
    match fault {
        Fault::Race(_) => FindingKind::Race,
        Fault::AtomicOrder(_) => FindingKind::AtomicOrder,
        Fault::Divergence { .. } => FindingKind::Divergence,
        Fault::Assertion { .. } => FindingKind::Assertion,
        Fault::OutOfBounds { .. } => FindingKind::OutOfBounds,
        Fault::UninitializedCell { .. } | Fault::UninitializedLocal { .. } => {
            FindingKind::Uninitialized
        }
    }
}

impl Evidence {
    pub fn has(&self, kind: FindingKind) -> bool {
        self.faults.iter().any(|fault| kind_of(fault) == kind)
    }
}

impl Subject {
    pub fn new(text: &str) -> Self {
        let mut sources = Sources::default();
        let file = sources.add("generated.kpl", text);
        let kernel = kpl::syntax::parse(&sources, file).expect(text).check().expect(text);
        Self { sources, kernel }
    }

    /// Whether a param, an open launch size or the host's data can affect a run.
    pub fn has_inputs(&self) -> bool {
        let kernel = &self.kernel;
        let reads_input = kernel.has_statement(|stmt| {
            let read = stmt.place().filter(|_| !matches!(stmt.kind, StmtKind::Store { .. }));
            read.is_some_and(|place| kernel.arrays[place.array].initial == Initial::Input)
        });
        reads_input
            || kernel.exprs.values().any(|expr| matches!(expr.kind, ExprKind::Param(_)))
            || [kernel.launch.groups, kernel.launch.threads].as_flattened().contains(&Extent::Any)
    }

    /// Runs the kernel on `count` generated inputs. It stops at the first faulty run that stays
    /// in bounds, since no assumption can excuse that one.
    pub fn search(&self, count: usize, step_limit: u64) -> Vec<Evidence> {
        let (interpreter, mut options) = (Interpreter::new(&self.kernel), Options::default());
        options.step_limit = step_limit;
        // Until there is a fault, only atomics let the schedule matter.
        let has_atomics = self.kernel.has_atomics();
        let mut found = Vec::new();
        let count = if self.has_inputs() { count } else { SCHEDULES.len() };
        for (number, inputs) in kpl_generator::inputs(&self.kernel, 0).take(count).enumerate() {
            let schedules = SCHEDULES.into_iter().cycle().skip(number);
            for schedule in schedules.take(if has_atomics { SCHEDULES.len() } else { 1 }) {
                options.schedule = schedule;
                let run = interpreter.run(&inputs, &options).expect("generated inputs fit");
                if !run.faults.is_empty() {
                    found.push(Evidence { inputs: inputs.clone(), schedule, faults: run.faults });
                }
                if found.last().is_some_and(|last| !last.has(FindingKind::OutOfBounds)) {
                    return found;
                }
                if run.ending != Ending::Finished {
                    break;
                }
            }
        }
        found
    }

    pub fn describe(&self, evidence: &Evidence) -> String {
        let Inputs { launch, params, memory, .. } = &evidence.inputs;
        let params = params
            .iter()
            .map(|(&id, value)| format!(", {} = {value}", self.kernel.params[id].name));
        let arrays = memory.iter().map(|(&id, cells)| {
            let first: Vec<u64> = cells.iter().map(|(_, bits)| bits).take(8).collect();
            format!(", {} starts {first:?}", self.kernel.arrays[id].name)
        });
        format!(
            "{:?}\n// with groups {:?}, threads {:?}, schedule {:?}{}",
            evidence.faults[0],
            launch.groups(),
            launch.threads(),
            evidence.schedule,
            params.chain(arrays).collect::<String>()
        )
    }
}
