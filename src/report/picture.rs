//! Which threads touch which elements around a collision.

use std::collections::{BTreeMap, BTreeSet};

use kpl::checks::Checks;
use kpl::fault::{AccessKind, Conflict, Fault};
use kpl::finding::Finding;
use kpl::inputs::{Layout, Selection, Witness};
use kpl::interpreter::{CellUse, Interpreter};
use kpl::ir::{CheckedKernel, ThreadId};
use serde::{Deserialize, Serialize};

const ROWS: usize = 12;
const COLUMNS: usize = 24;
/// Larger groups are drawn with only the threads that the witness runs.
const LARGEST_GROUP: u128 = 1024;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Picture {
    pub array: String,
    /// The part of the run that is shown.
    pub when: String,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Threads or elements further from the collision were left out.
    pub cropped: bool,
}

/// One element.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    pub after_gap: bool,
    /// The finding is about this element.
    pub reported: bool,
}

/// One thread.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub name: String,
    pub after_gap: bool,
    pub role: Role,
    /// One for each column.
    pub touches: Vec<Touch>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    First,
    Second,
    Bystander,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Touch {
    pub reads: bool,
    pub writes: bool,
    pub atomic: bool,
    /// Another thread touches the element in a way that races with this.
    pub collides: bool,
}

impl Picture {
    /// Replays the witness of a race or an unordered atomic. Other findings have no picture.
    pub fn of(finding: &Finding, kernel: &CheckedKernel, checks: Checks) -> Option<Self> {
        let (conflict, collide): (_, fn(_, _) -> bool) = match finding.fault.as_ref()? {
            Fault::Race(conflict) => (conflict, AccessKind::races_with),
            Fault::AtomicOrder(conflict) => (conflict, AccessKind::needs_order_with),
            _ => return None,
        };
        let witness = finding.witness.as_ref()?;
        let uses = footprint(kernel, witness, checks, conflict)?;
        let pair = in_label_order(conflict, finding);
        let launch = witness.inputs.launch;
        let rank = |thread: ThreadId| {
            let [x, y, z] = thread.group;
            ([z, y, x], launch.local_index(thread.local))
        };

        let threads: BTreeMap<_, _> = uses.iter().map(|it| (rank(it.thread), it.thread)).collect();
        let threads: Vec<ThreadId> = threads.into_values().collect();
        let threads = nearest(&threads, &pair, ROWS);
        let drawn = uses.iter().filter(|it| threads.contains(&it.thread));
        let cells: Vec<u64> = BTreeSet::from_iter(drawn.map(|it| it.cell)).into_iter().collect();
        let cells = nearest(&cells, &[conflict.cell], COLUMNS);
        let at_cell = |cell: &u64| uses.iter().filter(|it| it.cell == *cell).collect();
        let by_cell: Vec<Vec<&CellUse>> = cells.iter().map(at_cell).collect();

        let layout = Layout::new(kernel, &witness.inputs);
        let array = &kernel.arrays[conflict.array].name;
        let column = |(index, &cell): (usize, &u64)| Column {
            name: short_name(&layout.describe(conflict.array, cell), array),
            after_gap: index > 0 && cells[index - 1] + 1 < cell,
            reported: cell == conflict.cell,
        };
        let row = |(index, &thread): (usize, &ThreadId)| Row {
            name: witness.inputs.thread_name(thread),
            after_gap: index > 0 && {
                let (group, previous) = rank(threads[index - 1]);
                (group, previous + 1) != rank(thread)
            },
            role: match pair.iter().position(|&it| it == thread) {
                Some(0) => Role::First,
                Some(_) => Role::Second,
                None => Role::Bystander,
            },
            touches: by_cell.iter().map(|uses| Touch::new(thread, uses, collide)).collect(),
        };
        Some(Self {
            array: array.clone(),
            when: match pair[0].group == pair[1].group {
                true => "in this barrier interval".into(),
                false => "in two groups, which no barrier orders".into(),
            },
            columns: cells.iter().enumerate().map(column).collect(),
            cropped: uses
                .iter()
                .any(|it| !threads.contains(&it.thread) || !cells.contains(&it.cell)),
            rows: threads.iter().enumerate().map(row).collect(),
        })
    }
}

impl Touch {
    /// `uses` are those of one cell.
    fn new(
        thread: ThreadId,
        uses: &[&CellUse],
        collide: fn(AccessKind, AccessKind) -> bool,
    ) -> Self {
        let own = || uses.iter().filter(|it| it.thread == thread).map(|it| it.kind);
        let others = || uses.iter().filter(|it| it.thread != thread).map(|it| it.kind);
        Self {
            reads: own().any(|kind| kind == AccessKind::Read),
            writes: own().any(|kind| kind == AccessKind::Write),
            atomic: own().any(AccessKind::is_atomic),
            collides: own().any(|kind| others().any(|other| collide(kind, other))),
        }
    }
}

/// With every thread of the two groups, if they are small and the collision still happens.
fn footprint(
    kernel: &CheckedKernel,
    witness: &Witness,
    checks: Checks,
    conflict: &Conflict,
) -> Option<Vec<CellUse>> {
    let sides = [conflict.first, conflict.second];
    let is_small = witness.inputs.launch.threads_per_group() <= LARGEST_GROUP;
    let wider = (is_small && matches!(witness.selection, Selection::Threads(_))).then(|| {
        let mut groups = sides.map(|side| side.thread.group).to_vec();
        groups.dedup();
        Witness { selection: Selection::Groups(groups), ..witness.clone() }
    });
    let interpreter = Interpreter::new(kernel);
    wider.iter().chain([witness]).find_map(|witness| {
        let uses = interpreter.footprint(witness, checks, conflict).ok()?;
        let has = |thread| uses.iter().any(|it| (it.thread, it.cell) == (thread, conflict.cell));
        sides.iter().all(|side| has(side.thread)).then_some(uses)
    })
}

/// The two threads as the finding's labels have them, so that their colours agree.
fn in_label_order(conflict: &Conflict, finding: &Finding) -> [ThreadId; 2] {
    let primary = finding.diagnostic.labels.first().map(|label| label.span);
    let mut sides = [conflict.first, conflict.second];
    sides.sort_by_key(|side| (Some(side.span) != primary, !side.kind.writes(), side.thread));
    sides.map(|side| side.thread)
}

/// The `count` items that lie nearest in the list to one of `centres`, in their order.
fn nearest<T: Copy + PartialEq>(items: &[T], centres: &[T], count: usize) -> Vec<T> {
    let mut positions: Vec<usize> = (0..items.len()).collect();
    let centres: Vec<usize> =
        positions.iter().copied().filter(|&at| centres.contains(&items[at])).collect();
    positions.sort_by_key(|&at| centres.iter().map(|&centre| at.abs_diff(centre)).min());
    positions.truncate(count);
    positions.sort_unstable();
    positions.into_iter().map(|at| items[at]).collect()
}

/// `tile[3][4].x` becomes `3,4.x`.
fn short_name(cell: &str, array: &str) -> String {
    match cell.strip_prefix(array).filter(|path| !path.is_empty()) {
        Some(path) if path.starts_with('[') => path[1..].replace("][", ",").replacen(']', "", 1),
        Some(path) => path.into(),
        None => cell.into(),
    }
}
