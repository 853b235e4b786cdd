//! A fault in the words of the kernel's author.

use crate::diagnostic::Diagnostic;
use crate::fault::{Access, AccessKind, Conflict, Fault};
use crate::inputs::{Inputs, Layout};
use crate::ir::{
    ArrayId, BarrierScope, Claim, Initial, Kernel, LocalId, Space, Stmt, StmtKind, ThreadId,
};
use crate::source::{Sources, Span};

/// The longest piece of source that a message quotes.
const MAX_QUOTE: usize = 60;

pub(super) fn explain(
    kernel: &Kernel,
    sources: &Sources,
    inputs: &Inputs,
    fault: &Fault,
) -> Diagnostic {
    let writer = Writer { kernel, sources, inputs, layout: Layout::new(kernel, inputs) };
    match *fault {
        Fault::Race(conflict) => writer.race(conflict),
        Fault::AtomicOrder(conflict) => writer.atomic_order(conflict),
        Fault::Divergence { barrier, waiting, absent, parted_at } => {
            writer.divergence(barrier, [waiting, absent], parted_at)
        }
        Fault::Assertion { thread, span, ref claim } => writer.claim(thread, span, claim),
        Fault::OutOfBounds { access, array, index, length } => {
            writer.out_of_bounds(access, array, index, length)
        }
        Fault::UninitializedCell { access, array, cell } => {
            writer.unwritten_cell(access, array, cell)
        }
        Fault::UninitializedLocal { thread, span, local } => {
            writer.unset_local(thread, span, local)
        }
    }
}

struct Writer<'a> {
    kernel: &'a Kernel,
    sources: &'a Sources,
    inputs: &'a Inputs,
    layout: Layout,
}

impl Writer<'_> {
    fn race(&self, conflict: Conflict) -> Diagnostic {
        let Conflict { array, first, second, .. } = conflict;
        let both_write = first.kind.writes() && second.kind.writes();
        let one_is_atomic = first.kind.is_atomic() || second.kind.is_atomic();
        let title = if both_write { "write-write race" } else { "read-write race" };
        let mut diagnostic = self.conflict(title, conflict, AccessKind::writes);
        if one_is_atomic {
            diagnostic = diagnostic.note("only one of the two accesses is atomic");
        }
        if self.kernel.has_statement(|stmt| {
            matches!(stmt.kind, StmtKind::Touch(_))
                && [first.span, second.span].contains(&stmt.span)
        }) {
            diagnostic =
                diagnostic.note("a store to one component of a vector may access them all");
        }
        let barrier = format!("a barrier that orders {}", self.memory_of(array));
        diagnostic.help(match (first.thread.group == second.thread.group, one_is_atomic) {
            (true, true) => format!("make both accesses atomic, or put {barrier} between them"),
            (false, true) => "make both accesses atomic, or move one to a later launch".into(),
            (true, false) if first.span == second.span && both_write => {
                "give each thread its own element, let only one thread write, or use an atomic"
                    .into()
            }
            (true, false) => format!("put {barrier} between the two accesses"),
            (false, false) if both_write => {
                "give each group its own elements, or use atomics".into()
            }
            (false, false) => {
                "write to a second array, or move one access to a later launch".into()
            }
        })
    }

    fn atomic_order(&self, conflict: Conflict) -> Diagnostic {
        let is_store = |kind| kind == AccessKind::AtomicStore;
        let help = if conflict.first.thread.group == conflict.second.thread.group {
            let memory = self.memory_of(conflict.array);
            format!("put a barrier that orders {memory} between the store and the other atomic")
        } else {
            "make the store in an earlier launch, or from the host".into()
        };
        self.conflict("unordered atomic store", conflict, is_store)
            .note("either may come first, so the store can erase an update or be missed")
            .help(help)
    }

    /// Labels two accesses, first one that `is_primary` and otherwise in the order of the source.
    fn conflict(
        &self,
        title: &str,
        Conflict { array, cell, first, second }: Conflict,
        is_primary: impl Fn(AccessKind) -> bool,
    ) -> Diagnostic {
        let cell = self.layout.describe(array, cell);
        let mut accesses = [first, second];
        accesses.sort_by_key(|access| (!is_primary(access.kind), access.span, access.thread));
        let [a, b] = accesses.map(|access| self.inputs.thread_name(access.thread));
        let mut diagnostic = Diagnostic::new(format!("{title} on `{cell}` between {a} and {b}"));
        for access in accesses {
            diagnostic = diagnostic.label(access.span, self.does(access, &format!("`{cell}`")));
        }
        let space = self.kernel.arrays[array].space;
        let misses_it = |stmt: &Stmt| matches!(stmt.kind, StmtKind::Barrier { orders, .. } if !orders.contains(space));
        if first.thread.group != second.thread.group {
            diagnostic.note("the threads are in different groups, and no barrier orders two groups")
        } else if self.kernel.has_statement(misses_it) {
            let (name, memory) = (&self.kernel.arrays[array].name, self.memory_of(array));
            diagnostic.note(format!(
                "`{name}` is in {memory}, which some barriers of this kernel do not order"
            ))
        } else {
            diagnostic
        }
    }

    fn divergence(&self, barrier: Span, pair: [ThreadId; 2], parted: Option<Span>) -> Diagnostic {
        let [waiting, absent] = pair.map(|thread| self.inputs.thread_name(thread));
        let is_for_subgroup = self.kernel.has_statement(|stmt| {
            stmt.span == barrier
                && matches!(stmt.kind, StmtKind::Barrier { scope: BarrierScope::Subgroup, .. })
        });
        let party = if is_for_subgroup { "subgroup" } else { "group" };
        let message = format!("barrier divergence: {waiting} reaches a barrier without {absent}");
        let mut diagnostic =
            Diagnostic::new(message).label(barrier, format!("{waiting} waits here"));
        if let Some(condition) = parted {
            let text = format!("this sends {waiting} one way and {absent} the other");
            diagnostic = diagnostic.label(condition, text);
        }
        diagnostic
            .note(format!(
                "all threads of a {party} must reach the same barrier, in the same call and the \
                 same iteration"
            ))
            .help(format!(
                "move the barrier to where every thread passes, or make the condition the same \
                 for the whole {party}"
            ))
    }

    fn claim(&self, thread: ThreadId, span: Span, claim: &Claim) -> Diagnostic {
        let thread = self.inputs.thread_name(thread);
        match claim {
            Claim::Written => {
                let is_invariant = self.kernel.has_statement(|stmt| {
                    matches!(&stmt.kind, StmtKind::Loop(cycle)
                        if cycle.invariants.iter().any(|it| it.condition.span == span))
                });
                let what = if is_invariant { "loop invariant" } else { "assertion" };
                Diagnostic::new(format!("{what} fails in {thread}"))
                    .label(span, format!("this is false for {thread}"))
                    .help(format!(
                        "mend the kernel or the {what}, or rule out these inputs with `requires`"
                    ))
            }
            Claim::InBounds(problem) => Diagnostic::new(problem.clone())
                .label(span, format!("{thread} makes this access"))
                .help("guard the access, or rule out these inputs with `requires`"),
            Claim::Sequenced { other } => {
                let object = self.quote(*other).map_or("one object".into(), |it| format!("`{it}`"));
                Diagnostic::new(format!("a write is unsequenced with another access to {object}"))
                    .label(span, format!("{thread} writes here"))
                    .label(*other, "and accesses the same object here")
                    .note("C leaves the order of the two open, so the behaviour is undefined")
                    .help("split the expression into two statements")
            }
        }
    }

    fn out_of_bounds(
        &self,
        access: Access,
        id: ArrayId,
        index: i128,
        length: Option<u64>,
    ) -> Diagnostic {
        let array = &self.kernel.arrays[id];
        let name = &array.name;
        let bound = match length {
            _ if index < 0 => "an index cannot be negative".into(),
            Some(length) => format!("the index must be less than {length}"),
            None => "no array is that long".into(),
        };
        // Front ends check some subscripts by touching a list of the same length.
        let is_touch = self.kernel.has_statement(|stmt| {
            stmt.span == access.span && matches!(&stmt.kind, StmtKind::Touch(it) if it.array == id)
        });
        let label = match is_touch && array.space == Space::Private {
            true => format!("{} uses index {index} here", self.inputs.thread_name(access.thread)),
            false => self.does(access, &format!("at index {index}")),
        };
        let diagnostic = Diagnostic::new(format!("index {index} is out of bounds for `{name}`"))
            .label(access.span, label);
        self.with_declaration(diagnostic, id).note(bound).help(
            "guard the access, make the array longer, or rule out these inputs with `requires`",
        )
    }

    fn unwritten_cell(&self, access: Access, id: ArrayId, cell: u64) -> Diagnostic {
        let array = &self.kernel.arrays[id];
        let cell = format!("`{}`", self.layout.describe(id, cell));
        let diagnostic = Diagnostic::new(format!("{cell} is read before anything writes it"))
            .label(access.span, self.does(access, &cell));
        self.with_declaration(diagnostic, id)
            .note(if array.initial == Initial::Zero {
                "it starts at zero, but reading what no thread wrote is usually a mistake"
            } else {
                "it may hold anything until it is written"
            })
            .help(if array.space == Space::Shared {
                "have some thread write every element that is read, before a barrier"
            } else {
                "give it an initial value"
            })
    }

    fn unset_local(&self, thread: ThreadId, span: Span, local: LocalId) -> Diagnostic {
        let name = self.kernel.locals[local].name.as_ref();
        let name = name.map_or("a variable".into(), |name| format!("`{name}`"));
        Diagnostic::new(format!("{name} is read before it is given a value"))
            .label(span, format!("{} reads it here", self.inputs.thread_name(thread)))
            .help("give it a value where it is declared")
    }

    fn does(&self, access: Access, object: &str) -> String {
        let verb = match access.kind {
            AccessKind::Read => "reads",
            AccessKind::Write => "writes",
            AccessKind::AtomicLoad => "atomically reads",
            AccessKind::AtomicStore => "atomically writes",
            AccessKind::AtomicUpdate => "atomically updates",
        };
        format!("{} {verb} {object} here", self.inputs.thread_name(access.thread))
    }

    /// KPL's `sh` is declared nowhere.
    fn with_declaration(&self, diagnostic: Diagnostic, array: ArrayId) -> Diagnostic {
        let span = self.kernel.arrays[array].span;
        if span.start == span.end { diagnostic } else { diagnostic.label(span, "declared here") }
    }

    fn memory_of(&self, array: ArrayId) -> &'static str {
        match self.kernel.arrays[array].space {
            Space::Global => "global (storage) memory",
            Space::Texture => "texture memory",
            Space::Shared => "shared (workgroup) memory",
            Space::Private => "private memory",
        }
    }

    fn quote(&self, span: Span) -> Option<&str> {
        let text = self.sources.text(span);
        (!text.is_empty() && text.len() <= MAX_QUOTE && !text.contains('\n')).then_some(text)
    }
}
