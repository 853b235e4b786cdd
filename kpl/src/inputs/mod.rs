//! Everything that decides one run of a kernel.

mod layout;
mod lengths;
mod stored;

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use layout::Layout;
pub(crate) use layout::Overrun;
pub use stored::StoredWitness;

use crate::ir::{ArrayId, Initial, Kernel, Launch, ParamId, ThreadId, Value, shown_dimensions};

/// What the host supplies.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inputs {
    pub launch: Launch,
    /// A param that is neither listed nor fixed by the kernel is 0.
    pub params: BTreeMap<ParamId, Value>,
    /// The lengths of arrays sized at launch. An array that has none here or in the kernel is as
    /// long as the run needs, and its length reads as the greatest `u32`.
    pub lengths: BTreeMap<ArrayId, u32>,
    /// The initial contents of input arrays, and of every copy of an undefined one. Contents for
    /// any other array, and cells past an array's end, have no effect.
    pub memory: BTreeMap<ArrayId, Cells>,
}

impl Inputs {
    pub fn new(launch: Launch) -> Self {
        Self { launch, params: BTreeMap::new(), lengths: BTreeMap::new(), memory: BTreeMap::new() }
    }

    /// The value of a param in this run.
    pub fn param(&self, kernel: &Kernel, id: ParamId) -> Value {
        let param = &kernel.params[id];
        param.value.or_else(|| self.params.get(&id).copied()).unwrap_or(Value::zero(param.ty))
    }

    /// The length in this run of an array that is sized at launch, if it has one.
    pub fn length(&self, kernel: &Kernel, array: ArrayId) -> Option<u32> {
        kernel.arrays[array].launch_length.or_else(|| self.lengths.get(&array).copied())
    }

    /// What an array, or each copy of it, holds as this run begins.
    pub fn initial_cells(&self, kernel: &Kernel, array: ArrayId) -> Cow<'_, Cells> {
        match &kernel.arrays[array].initial {
            Initial::Zero => Cow::default(),
            Initial::Cells(values) => {
                Cow::Owned(values.iter().map(|value| value.bits()).collect::<Vec<_>>().into())
            }
            Initial::Input | Initial::Undefined => {
                self.memory.get(&array).map(Cow::Borrowed).unwrap_or_default()
            }
        }
    }

    /// A thread as reports name it: `thread 3`, or `thread (3, 1) of group 2`.
    pub fn thread_name(&self, thread: ThreadId) -> String {
        let local = coordinates(thread.local, self.launch.threads());
        if self.launch.group_count() == 1 {
            return format!("thread {local}");
        }
        format!("thread {local} of {}", self.group_name(thread.group))
    }

    pub(crate) fn group_name(&self, group: [u32; 3]) -> String {
        format!("group {}", coordinates(group, self.launch.groups()))
    }
}

fn coordinates(at: [u32; 3], sizes: [u32; 3]) -> String {
    let shown = shown_dimensions(at, sizes);
    if let [only] = shown.as_slice() { only.clone() } else { format!("({})", shown.join(", ")) }
}

/// The bits of an array's cells by their numbers. Unlisted cells are 0.
#[derive(Clone, Debug, Default, Eq)]
pub struct Cells {
    /// Cells `0..leading.len()`.
    leading: Vec<u64>,
    /// The later ones, so that a witness can name cell 2^31 without holding those before it.
    scattered: BTreeMap<u64, u64>,
}

impl Cells {
    pub fn get(&self, cell: u64) -> u64 {
        let leading = usize::try_from(cell).ok().and_then(|cell| self.leading.get(cell));
        leading.or_else(|| self.scattered.get(&cell)).copied().unwrap_or(0)
    }

    pub fn set(&mut self, cell: u64, bits: u64) {
        match usize::try_from(cell) {
            Ok(cell) if cell < self.leading.len() => self.leading[cell] = bits,
            Ok(next) if next == self.leading.len() => {
                self.scattered.remove(&cell);
                self.leading.push(bits);
            }
            _ => {
                self.scattered.insert(cell, bits);
            }
        }
    }

    /// One more than the highest listed cell.
    pub fn end(&self) -> u64 {
        let last = self.scattered.last_key_value();
        last.map_or(self.leading.len() as u64, |(cell, _)| cell.saturating_add(1))
    }

    /// The listed cells in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = (u64, u64)> {
        let scattered = self.scattered.iter().map(|(&cell, &bits)| (cell, bits));
        (0..).zip(self.leading.iter().copied()).chain(scattered)
    }
}

impl PartialEq for Cells {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl From<Vec<u64>> for Cells {
    fn from(leading: Vec<u64>) -> Self {
        Self { leading, scattered: BTreeMap::new() }
    }
}

/// The order in which threads take their steps. It matters only to atomics and after a race.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Schedule {
    /// The formal semantics: the threads of a group take each step together.
    #[default]
    LockStep,
    /// One thread at a time runs up to its next barrier, lowest first.
    Ascending,
    /// The same, highest first.
    Descending,
}

/// Which threads run. Running only some is the beginning of a schedule of them all.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Selection {
    #[default]
    All,
    /// These groups, in this order.
    Groups(Vec<[u32; 3]>),
    /// These threads, each up to the first statement at which it waits for the others.
    Threads(Vec<ThreadId>),
    /// These turns and nothing more, whatever the [`Schedule`]: an interleaving that `explore` found.
    Turns(Vec<Turn>),
}

/// A thread runs until it has to wait, or until just before one move too many. Threads pass a
/// barrier as soon as they have all reached it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Turn {
    pub thread: ThreadId,
    /// A move is an access to memory that is not private, or the repeating of a loop.
    pub moves: u64,
}

/// A run in which a fault happens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    pub inputs: Inputs,
    pub schedule: Schedule,
    pub selection: Selection,
    /// The one or two threads that the fault involves.
    pub threads: Vec<ThreadId>,
}
