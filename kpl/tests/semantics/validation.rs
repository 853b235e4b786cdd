//! `Kernel::check` refuses each way of breaking the IR's rules.

use kpl::ir::{
    ArrayId, Binding, CheckedKernel, Condition, ExprId, ExprKind, Extent, Initial, Kernel, Length,
    LocalId, Loop, Place, Procedure, Requirement, RequirementKind, Scalar, Shape, Step, Stmt,
    StmtKind, Value,
};
use kpl::ir::{Axis, BinaryOp, Builtin, Invariant};
use kpl::table::Key;

use crate::support::case;

fn valid() -> Kernel {
    case("threads: 2; param n; param m; global a: u32[2]; global b: u32[2]; main { local x; a[x] := n; }").kernel
}

#[track_caller]
fn refuses(complaint: &str, damage: impl FnOnce(&mut Kernel)) {
    let mut kernel = valid();
    damage(&mut kernel);
    let refusal = kernel.check().map(drop).unwrap_err();
    assert!(refusal.message.contains(complaint) && !refusal.labels.is_empty(), "{refusal:?}");
}

#[track_caller]
fn refuses_statement(complaint: &str, make: impl FnOnce(&mut Kernel) -> StmtKind) {
    refuses(complaint, |kernel| {
        let kind = make(kernel);
        kernel.main.push(stmt(kernel, kind));
    });
}

fn stmt(kernel: &Kernel, kind: StmtKind) -> Stmt {
    Stmt { span: kernel.span, kind }
}

fn a(kernel: &Kernel) -> ArrayId {
    kernel.array_named("a").unwrap()
}

fn store(kernel: &mut Kernel, ty: Scalar, path: impl FnOnce(ExprId) -> Vec<Step>) -> StmtKind {
    let value = kernel.constant(Value::zero(ty));
    StmtKind::Store { place: Place { array: a(kernel), path: path(value) }, value }
}

fn condition(kernel: &mut Kernel) -> Condition {
    Condition { value: kernel.constant(Value::bool(false)), span: kernel.span }
}

fn cycle(kernel: &mut Kernel, inner: StmtKind, part: fn(&mut Loop) -> &mut Vec<Stmt>) -> StmtKind {
    let condition = condition(kernel);
    let invariants = vec![Invariant { setup: Vec::new(), condition }];
    let mut cycle = Loop { invariants, head: vec![], condition, body: vec![], step: vec![] };
    part(&mut cycle).push(stmt(kernel, inner));
    StmtKind::Loop(cycle)
}

/// A chain of procedures, each of which calls the one before `calls` times.
fn call_chain(kernel: &mut Kernel, length: usize, calls: usize) -> StmtKind {
    (0..length).fold(StmtKind::Return, |inner, _| {
        let body = vec![stmt(kernel, inner); calls];
        let procedure =
            kernel.procedures.push(Procedure { name: "f".into(), formals: vec![], body });
        StmtKind::Call { procedure, arguments: vec![] }
    })
}

fn nest(kernel: &mut Kernel, depth: usize) -> StmtKind {
    let condition = Condition { value: kernel.constant(Value::bool(true)), span: kernel.span };
    (0..depth).fold(StmtKind::Return, |inner, _| StmtKind::If {
        condition,
        then: vec![stmt(kernel, inner)],
        otherwise: vec![],
    })
}

#[test]
fn declarations() {
    refuses("size 0", |it| it.launch.groups[1] = Extent::Fixed(0));
    refuses("do not fit in 32 bits", |it| it.launch.groups[0] = Extent::Fixed(1 << 31));
    refuses("power of two", |it| it.launch.subgroups.smallest = 3);
    refuses("two params", |it| _ = it.params.push(it.params.values().next().unwrap().clone()));
    refuses("two arrays", |it| _ = it.arrays.push(it.arrays[a(it)].clone()));
    let a = a(&valid());
    refuses("one of the right type", |it| {
        it.arrays[a].initial = Initial::Cells(vec![Value::u32(1)])
    });
    refuses("one of the right type", |it| {
        it.arrays[a].initial = Initial::Cells(vec![Value::bool(true); 2])
    });
    refuses("has a launch length", |it| it.arrays[a].launch_length = Some(1));
    refuses("read-only", |it| it.arrays[a].binding = Some(Binding::Immediate));
    for (length, complaint) in
        [(Length::Launch, "neither outermost"), (Length::Unbounded, "not outermost")]
    {
        let element = Box::new(Shape::list_of(Scalar::U32, length));
        refuses(complaint, |it| {
            it.arrays[a].shape = Shape::List { element, length: Length::Fixed(2), stride: 4 }
        });
    }
}

#[test]
fn expressions() {
    let missing = ExprId::from_index(999);
    refuses("comes after it", |it| _ = it.push_expr(Scalar::U32, ExprKind::Convert(missing)));
    refuses("does not exist", |it| {
        _ = it.push_expr(Scalar::U32, ExprKind::Local(LocalId::from_index(9)))
    });
    refuses("do not fit", |it| _ = it.push_expr(Scalar::U32, ExprKind::Length(a(it))));
    for (op, right) in [(BinaryOp::Add, Scalar::F64), (BinaryOp::Xor, Scalar::F32)] {
        refuses("do not fit", |it| {
            let [left, right] = [Scalar::F32, right].map(|ty| it.integer(ty, 1));
            it.push_expr(Scalar::F32, ExprKind::Binary(op, left, right));
        });
    }
    refuses("the same for all threads", |it| {
        let lid = it.builtin(Builtin::LocalId(Axis::X));
        let kind = RequirementKind::Holds(it.convert(lid, Scalar::Bool));
        it.requirements.push(Requirement { span: it.span, kind });
    });
}

#[test]
fn statements() {
    refuses_statement("does not exist", |_| StmtKind::Assume(ExprId::from_index(999)));
    refuses_statement("expected bool", |it| StmtKind::Assume(it.integer(Scalar::U32, 1)));
    refuses_statement("does not lead to a cell", |it| store(it, Scalar::U32, |_| vec![]));
    refuses_statement("does not lead to a cell", |it| {
        store(it, Scalar::U32, |_| vec![Step::Field(0)])
    });
    refuses_statement("not an integer", |it| {
        store(it, Scalar::F32, |zero| vec![Step::Index(zero)])
    });
    refuses_statement("accessed as u64", |it| {
        store(it, Scalar::U64, |zero| vec![Step::Index(zero)])
    });
    refuses_statement("only a private array", |it| StmtKind::Reset(a(it)));
}

#[test]
fn jumps() {
    refuses_statement("no loop to leave", |_| StmtKind::Break);
    refuses_statement("no loop to leave", |it| cycle(it, StmtKind::Break, |it| &mut it.head));
    refuses_statement("head of a loop", |it| cycle(it, StmtKind::Return, |it| &mut it.head));
    refuses_statement("not in the body", |it| cycle(it, StmtKind::Continue, |it| &mut it.step));
    refuses_statement("no scope", |it| StmtKind::Leave(it.labels.push(())));
    refuses_statement("no scope", |it| {
        let label = it.labels.push(());
        let inner = cycle(it, StmtKind::Leave(label), |it| &mut it.head);
        StmtKind::Scope { label, body: vec![stmt(it, inner)] }
    });
}

#[test]
fn invariants_have_no_effect() {
    refuses_statement("must only read", |it| {
        let store = store(it, Scalar::U32, |zero| vec![Step::Index(zero)]);
        cycle(it, store, |it| &mut it.invariants[0].setup)
    });
    refuses_statement("a local that the kernel uses", |it| {
        cycle(it, StmtKind::Arbitrary(LocalId::from_index(0)), |it| &mut it.invariants[0].setup)
    });
}

#[test]
fn relations_have_no_effect() {
    refuses_statement("has an effect", |it| {
        let store = store(it, Scalar::U32, |zero| vec![Step::Index(zero)]);
        StmtKind::Relate(Box::new(kpl::ir::Relation {
            theirs: Vec::new(),
            same_group: it.temporary(Scalar::Bool),
            setup: vec![stmt(it, store)],
            condition: it.integer(Scalar::Bool, 1),
            is_assumed: true,
        }))
    });
}

#[test]
fn calls_and_sizes() {
    refuses_statement("once calls are inlined", |it| call_chain(it, 100, 2));
    refuses_statement("nest more than", |it| nest(it, 200_000));
    refuses_statement("is recursive", |it| {
        let call = call_chain(it, 3, 1);
        let (first, _) = it.procedures.iter().next().unwrap();
        it.procedures[first].body = vec![stmt(it, call.clone())];
        call
    });
}

#[test]
fn the_deepest_kernels_that_pass_can_be_run_and_printed() {
    let mut kernel = case("threads: 2; main { }");
    for kind in [
        call_chain(&mut kernel.kernel, 30_000, 1),
        nest(&mut kernel.kernel, CheckedKernel::MAX_NESTING - 1),
    ] {
        kernel.kernel.main.push(stmt(&kernel.kernel, kind));
    }
    let checked = kernel.kernel.check().unwrap();
    let run = kpl::interpreter::run(&checked, &kernel.inputs, &kernel.options).unwrap();
    assert!(run.steps > 60_000);
    for text in [kpl::print::ir(&checked), kpl::print::predicated(&checked)] {
        assert!((90_000..300_000).contains(&text.lines().count()));
    }
}
