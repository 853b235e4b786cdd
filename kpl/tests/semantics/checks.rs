//! Assertions, bounds, uninitialized reads, atomics, and the ways in which a run ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use kpl::fault::Fault;
use kpl::finding::FindingKind::{Assertion, OutOfBounds, Uninitialized, Unsequenced};
use kpl::interpreter::{self, Ending};
use kpl::ir::{
    AtomicOp, BinaryOp, Claim, ExprKind, Initial, Launch, RequirementKind, Scalar, Space, Stmt,
    StmtKind, Value,
};

use crate::support::{Case, SCHEDULES, agreed, case};

fn strict(text: &str) -> Case {
    case(text).with(|it| it.checks.uninitialized = true)
}

#[test]
fn an_invariant_is_checked_at_every_head_and_its_loads_never_race() {
    let kinds = |invariant: &str| {
        let loop_ = format!("while i < 3 invariant {invariant} {{ wr(lid, 1); i := i + 1; }}");
        case(&format!("threads: 2; main {{ local i; {loop_} }}")).kinds()
    };
    assert_eq!(kinds("i <= 3 && rd(1 - lid) <= 1"), []);
    assert_eq!(kinds("i < 3"), [Assertion]);
    assert_eq!(kinds("i > 0"), [Assertion]);
}

#[test]
fn a_claim_has_its_own_kind_and_check() {
    let claiming = |make: fn(kpl::source::Span) -> Claim| {
        case("threads: 1; main {\n assert lid > 0; // claim\n }").rewrite("claim", |_, stmt| {
            if let StmtKind::Assert { claim, .. } = &mut stmt.kind {
                *claim = make(stmt.span);
            }
        })
    };
    assert_eq!(claiming(|_| Claim::InBounds("null".into())).kinds(), [OutOfBounds]);
    let sequenced = claiming(|other| Claim::Sequenced { other });
    assert_eq!(sequenced.kinds(), []);
    assert_eq!(sequenced.with(|it| it.checks.unsequenced = true).kinds(), [Unsequenced]);
}

#[test]
fn an_overrun_reads_zero_writes_nothing_and_never_races() {
    let kernel = case("threads: 2; global a: u32[2]; main { a[2] := 5; wr(lid, a[2] + 1); }");
    assert_eq!(kernel.kinds(), [OutOfBounds; 2]);
    assert_eq!(kernel.cells(&kernel.run(), "sh", 2), [1, 1]);
    assert_eq!(kernel.run().arrays[&kernel.id("a")].end(), 0);
}

#[test]
fn an_array_without_a_length_is_as_long_as_the_run_needs() {
    let mut kernel = case("threads: 1; global a: u32[]; main { a[0xFFFFFFFF] := a[7] + 1; }");
    let a = kernel.id("a");
    let run = kernel.run();
    assert_eq!((run.arrays[&a].get(u32::MAX.into()), run.highest_cells[&a]), (1, u32::MAX.into()));
    kernel.inputs.lengths.insert(a, 8);
    let run = kernel.run();
    assert!(matches!(run.faults[..], [Fault::OutOfBounds { length: Some(8), .. }]));
    assert_eq!(run.highest_cells[&a], 7);
    let negative = case("threads: 1; global a: u32[]; main { a[i32(lid) - 1] := 1; }").run();
    assert!(matches!(negative.faults[..], [Fault::OutOfBounds { index: -1, length: None, .. }]));
}

#[test]
fn reading_unwritten_shared_memory_is_a_fault_only_when_asked() {
    let text = "groups: 2; threads: 2; shared a: u32[2]; main { if gid == 0 { a[lid] := 0; } barrier; wr(tid, a[1]); }";
    assert_eq!(case(text).kinds(), []);
    assert_eq!(strict(text).kinds(), [Uninitialized]);
    assert_eq!(strict(&text.replace("gid == 0", "true")).kinds(), []);
}

#[test]
fn zeroed_memory_may_be_updated_atomically_and_read_privately() {
    let update =
        "threads: 2; shared a: u32[1]; main { atomic_add(a[0], 1); barrier; wr(lid, a[0]); }";
    assert_eq!(strict(update).result("sh", 2), [2, 2]);
    assert_eq!(
        strict(update).array("a", |it| it.initial = Initial::Undefined).kinds(),
        [Uninitialized]
    );
    let private = |initial| {
        let kernel = strict("threads: 1; shared a: u32[1]; main { wr(0, a[0]); }");
        kernel.array("a", |it| (it.space, it.initial) = (Space::Private, initial))
    };
    assert_eq!(private(Initial::Zero).kinds(), []);
    assert_eq!(private(Initial::Undefined).kinds(), [Uninitialized]);
}

#[test]
fn a_forgotten_local_has_no_value_until_it_is_assigned() {
    let kinds = |rest: &str| {
        let kernel = strict(&format!("threads: 2; main {{\n local x := 3; // forget\n {rest} }}"));
        kernel
            .rewrite("forget", |_, stmt| stmt.kind = StmtKind::Forget(stmt.target().unwrap()))
            .kinds()
    };
    assert_eq!(kinds("x := 1; wr(lid, x);"), []);
    assert_eq!(kinds("if lid == 0 { x := 1; } wr(lid, x + 1);"), [Uninitialized]);
    assert_eq!(kinds("wr(lid, select(x, 1, lid < 2));"), []);
    assert_eq!(kinds("wr(lid, select(x, 1, lid < 1));"), [Uninitialized]);
}

#[test]
fn an_exhaustive_run_lets_no_fault_stand_for_another_at_its_place() {
    let count = |text: &str, exhaustive| {
        let kernel = strict(text).with(|it| it.exhaustive = exhaustive);
        let forget = |_: &mut _, it: &mut Stmt| it.kind = StmtKind::Forget(it.target().unwrap());
        kernel.rewrite("forget", forget).kinds().len()
    };
    let two_locals = "threads: 1; main {\n local i; local x; // forget\n wr(i, x); }";
    assert_eq!([false, true].map(|it| count(two_locals, it)), [1, 2]);
    let invariant = "threads: 1; shared a: u32[1]; main { while false invariant a[0] == 0 {} }";
    assert_eq!([false, true].map(|it| count(invariant, it)), [0, 1]);
}

#[test]
fn reset_restores_a_private_array_and_arbitrary_gives_zero() {
    let kernel = case(
        "threads: 1; shared a: u32[2]; main { local x := 5; a[0] := 9; wr(0, a[0]);
            barrier; // reset
            x := 6; // arbitrary
            wr(1, a[0]); wr(2, x); }",
    );
    let (a, initial) = (kernel.id("a"), Initial::Cells(vec![Value::u32(3), Value::u32(4)]));
    let kernel = kernel
        .array("a", |it| (it.space, it.initial) = (Space::Private, initial))
        .rewrite("reset", |_, stmt| stmt.kind = StmtKind::Reset(a))
        .rewrite("arbitrary", |_, stmt| stmt.kind = StmtKind::Arbitrary(stmt.target().unwrap()));
    assert_eq!(kernel.result("sh", 3), [9, 3, 0]);
}

#[test]
fn each_atomic_gives_the_old_value_and_stores_the_new() {
    let old_and_new = |call: &str| {
        let text = format!("threads: 1; global a: i32[2]; main {{ a[1] := {call}; }}");
        let cells = case(&text).input("a", &[6]).result("a", 2);
        (cells[1], cells[0] as i32)
    };
    for (name, new) in [
        ("add", 3),
        ("sub", 9),
        ("min", -3),
        ("max", 6),
        ("and", 4),
        ("or", -1),
        ("xor", -5),
        ("exchange", -3),
    ] {
        assert_eq!(old_and_new(&format!("atomic_{name}(a[0], -3)")), (6, new), "{name}");
    }
    assert_eq!(old_and_new("atomic_cas(a[0], 6, 1)"), (6, 1));
    assert_eq!(old_and_new("atomic_cas(a[0], 5, 1)"), (6, 6));
    assert_eq!(old_and_new("atomic_load(a[0])"), (6, 6));
}

#[test]
fn wrapping_atomics_wrap_at_their_operand() {
    let after = |wrapping| {
        let kernel = case("threads: 4; main {\n atomic_add(g[lid], 2); // wrap\n }");
        let kernel = kernel.input("g", &[0, 1, 2, 3]).rewrite("wrap", |_, stmt| {
            if let StmtKind::Atomic { op, .. } = &mut stmt.kind {
                *op = wrapping;
            }
        });
        kernel.result("g", 4)
    };
    assert_eq!(after(AtomicOp::IncrementWrapping), [1, 2, 0, 0]);
    assert_eq!(after(AtomicOp::DecrementWrapping), [2, 0, 1, 2]);
}

#[test]
fn a_shared_operand_is_evaluated_once_at_any_depth_and_width() {
    let kernel =
        case("threads: 2; main {\n wr(lid, lid); // deep\n }").rewrite("deep", |kernel, stmt| {
            let StmtKind::Store { value, .. } = &mut stmt.kind else { return };
            let mut wide = kernel.convert(*value, Scalar::U64);
            for _ in 0..100_000 {
                wide = kernel.binary(BinaryOp::Or, wide, wide);
            }
            let shift = kernel.integer(Scalar::U64, 40);
            let wide = kernel.binary(BinaryOp::ShiftLeft, wide, shift);
            let float = kernel.convert(wide, Scalar::F32);
            *value = kernel.push_expr(Scalar::U32, ExprKind::Bitcast(float));
        });
    assert_eq!(kernel.result("sh", 2), [0, 2f32.powi(40).to_bits().into()]);
}

#[test]
fn a_false_assumption_discards_the_run_and_its_faults() {
    let kernel = case("threads: 2; main { wr(0, 1); assume lid == 0; }");
    for schedule in SCHEDULES {
        let run = kernel.run_as(schedule);
        assert!(matches!(run.ending, Ending::Discarded(_)) && run.faults.is_empty());
    }
}

#[test]
fn only_reaching_an_unsupported_construct_ends_the_run() {
    let ending = |guard: &str| {
        let kernel = case(&format!("threads: 2; main {{ if {guard} {{\n barrier; // odd\n }} }}"));
        let kernel =
            kernel.rewrite("odd", |_, stmt| stmt.kind = StmtKind::Unsupported("asm".into()));
        agreed(|schedule| kernel.run_as(schedule).ending)
    };
    assert_eq!(ending("lid == 2"), Ending::Finished);
    assert!(matches!(ending("lid == 1"), Ending::Unsupported { what, .. } if what == "asm"));
}

#[test]
fn limits_end_a_kernel_that_does_not() {
    for body in ["", "barrier;"] {
        let kernel = case(&format!("threads: 3; main {{ while lid < 9 {{ {body} }} }}"));
        let kernel = kernel.with(|it| it.step_limit = 10_000);
        let Ending::StepLimit(span) = agreed(|it| kernel.run_as(it).ending) else { panic!() };
        assert_eq!(kernel.sources.text(span), "lid < 9");
        assert!((9_990..=10_000).contains(&kernel.run().steps));
        assert_eq!(
            kernel.with(|it| it.deadline = Some(Instant::now())).run().ending,
            Ending::Deadline
        );
    }
    let countless = case("groups: 65536, 65536, 65536; threads: 1; main { }");
    assert!(matches!(countless.with(|it| it.step_limit = 100).run().ending, Ending::StepLimit(_)));
}

#[test]
fn progress_counts_groups() {
    let done = Arc::new(AtomicU64::new(0));
    let seen = done.clone();
    let kernel = case("groups: 100; threads: 256; main { wr(tid, 1); }").with(|it| {
        it.progress = Some(Arc::new(move |now| seen.store(now.groups_done, Ordering::Relaxed)));
    });
    kernel.run();
    assert!((80..100).contains(&done.load(Ordering::Relaxed)));
}

#[test]
fn inputs_that_do_not_fit_are_refused() {
    let refusal =
        |it: &Case| interpreter::run(&it.checked(), &it.inputs, &it.options).unwrap_err().message;
    let mut kernel = case("threads: 2; param n: i32; main { }").param("n", 1);
    assert_eq!(refusal(&kernel), "`n` is i32, not u32");
    kernel.inputs.launch = Launch::new([1; 3], [3, 1, 1], 4).unwrap();
    assert_eq!(refusal(&kernel), "the kernel has 2 threads in x, not 3");
    assert!(refusal(&case("threads: 1 << 30; main { }")).contains("too large"));
}

#[test]
fn requirements_are_judged_on_the_inputs() {
    let unmet = |it: &Case| interpreter::unmet_requirement(&it.checked(), &it.inputs).is_some();
    let text = "threads: 4; param n; requires n >= threads; global a: u32[]; main { }";
    assert!(unmet(&case(text).param("n", 3)) && !unmet(&case(text).param("n", 4)));
    let distinct = |cells: &[u64], length: Option<u32>| {
        let mut kernel = case(text).input("a", cells);
        let a = kernel.id("a");
        kernel.kernel.requirements[0].kind = RequirementKind::Distinct(a);
        kernel.inputs.lengths.extend(length.map(|length| (a, length)));
        !unmet(&kernel)
    };
    assert!(distinct(&[0, 1], None) && distinct(&[1, 2], Some(3)) && distinct(&[1, 2, 2], Some(2)));
    assert!(!distinct(&[1, 1], None) && !distinct(&[0, 1], Some(3)) && !distinct(&[1], Some(3)));
}
