//! What a kernel does with its launch and its arrays, as far as that matters for choosing them.

use std::collections::BTreeSet;

use kpl::fault::AccessKind;
use kpl::ir::{ArrayId, Axis, Builtin, ExprKind, Kernel};

pub struct Usage {
    pub read: BTreeSet<ArrayId>,
    pub written: BTreeSet<ArrayId>,
    /// The dimensions in which threads are told apart, and those in which groups are.
    pub axes: Vec<Axis>,
    pub group_axes: Vec<Axis>,
}

impl Usage {
    pub fn of(kernel: &Kernel) -> Self {
        let (mut read, mut written) = (BTreeSet::new(), BTreeSet::new());
        kernel.walk_with_callees(&kernel.main, &mut |stmt| {
            if let Some((place, kind)) = stmt.place().zip(AccessKind::of(stmt)) {
                let only_writes = matches!(kind, AccessKind::Write | AccessKind::AtomicStore);
                read.extend((!only_writes).then_some(place.array));
                written.extend(kind.writes().then_some(place.array));
            }
        });
        let (axes_read, used) = (kernel.axes_read(), kernel.used_exprs());
        let reads_group = |axis: &Axis| {
            let group = ExprKind::Builtin(Builtin::GroupId(*axis));
            kernel.exprs.iter().any(|(id, expr)| used[id] && expr.kind == group)
        };
        Self {
            read,
            written,
            axes: Axis::ALL.into_iter().filter(|axis| axes_read[axis.index()]).collect(),
            group_axes: Axis::ALL.into_iter().filter(reads_group).collect(),
        }
    }

    /// In how many dimensions the kernel works: 1, 2 or 3.
    pub fn dimensions(&self) -> usize {
        self.axes.len().max(1)
    }
}
