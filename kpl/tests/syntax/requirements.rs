//! Expressions about a finished kernel, whose names and types may come from another language.

use kpl::ir::arithmetic::{self, Variable};
use kpl::ir::{
    Builtin, ExprId, Field, Kernel, Length, Param, ParamOrigin, RequirementKind, Scalar, Shape,
    Value,
};
use kpl::source::{Sources, Span};
use kpl::syntax::{add_requirement, parse_condition, parse_value};

use crate::{accepted, describe};

/// A kernel with params that KPL could not declare, and `text` inside a comment.
fn foreign(text: &str) -> (Kernel, Sources, Span) {
    let (mut sources, kernel) = accepted(
        "threads: 4; const N := 8; global a: u32[]; global b: u32[]; shared s: u32[4]; main {}",
    );
    let mut kernel = kernel.into_inner();
    let params = [
        ("param.size.x", Scalar::U32, "16"),
        ("dims[1]", Scalar::I32, "-2"),
        ("groups", Scalar::U8, "200"),
        ("huge", Scalar::U64, "0xFFFFFFFFFFFFFFFF"),
        ("flag", Scalar::Bool, "true"),
        ("scale", Scalar::F64, "0.1"),
    ];
    for (name, ty, value) in params {
        let (span, value) = (kernel.span, parse_value(value, ty).ok());
        kernel.params.push(Param {
            name: name.into(),
            span,
            ty,
            origin: ParamOrigin::Argument,
            value,
        });
    }
    let b = kernel.array_named("b").unwrap();
    let items = Field {
        name: "items".into(),
        offset: 0,
        shape: Shape::list_of(Scalar::I32, Length::Launch),
    };
    kernel.arrays[b].name = "io.b".into();
    kernel.arrays[b].shape = Shape::Struct(vec![items]);
    let file = sources.add("comment", format!("// {text} (ignored"));
    (kernel, sources, Span::new(file, 3..3 + text.len()))
}

/// The value where every launch size is 3, a subgroup has 32 threads and every length is 100.
fn evaluate(kernel: &Kernel, expr: ExprId) -> Value {
    let read = |variable| match variable {
        Variable::Param(param) => kernel.params[param].value.unwrap(),
        Variable::Builtin(Builtin::SubgroupSize) => Value::u32(32),
        Variable::Builtin(_) => Value::u32(3),
        Variable::Length(_) => Value::u32(100),
        Variable::Local(_) => panic!("a requirement cannot read a local"),
    };
    arithmetic::evaluate(&kernel.exprs[expr], |operand| evaluate(kernel, operand), read)
}

#[test]
fn names_and_numbers_mean_what_they_say() {
    let truths = [
        "param.size.x == 2 * N",
        "dims[1] < param.size.x && dims[1] < N && dims[1] + param.size.x == 14",
        "dims[1] < huge && huge > dims[1] && huge != -1",
        "dims[1] < 0xFFFFFFFE && param.size.x > -1 && param.size.x < 5000000000",
        "groups + groups == 400 && groups.y == 3 && threads == 3 && subgroup_size == 32",
        "flag && flag == true && flag + 1 == 2",
        "scale == 0.1 && scale < 1;",
        "len(a) == 100 && len(io.b) == len(io.b.items) && len(s) == 4",
    ];
    for text in truths {
        let (mut kernel, sources, span) = foreign(text);
        add_requirement(&mut kernel, &sources, span).expect(text);
        let RequirementKind::Holds(expr) = kernel.requirements[0].kind else { panic!("{text}") };
        assert_eq!(evaluate(&kernel, expr), Value::bool(true), "{text}");
        kernel.check().expect(text);
    }
}

#[test]
fn distinct_is_split_from_the_other_conjuncts() {
    let (mut kernel, sources, span) = foreign("flag && (distinct(a) && N > 1)");
    add_requirement(&mut kernel, &sources, span).unwrap();
    let texts: Vec<_> = kernel.requirements.iter().map(|part| sources.text(part.span)).collect();
    assert_eq!(texts, ["flag", "distinct(a)", "N > 1"]);
    assert_eq!(
        kernel.requirements[1].kind,
        RequirementKind::Distinct(kernel.array_named("a").unwrap())
    );
}

#[test]
fn a_refused_requirement_adds_nothing() {
    let cases = [
        ("", ": expected an expression, but the text ends"),
        ("flag flag", "flag: expected an operator, found `flag`"),
        ("distinct(a) && param.size.w > 0", "param.size.w: `param.size.w` is not declared here"),
        ("tid > 0", "tid: a precondition cannot use `tid`"),
        ("scale > N", "scale: the operands have different types, `f64` and `u32`"),
        ("distinct(s)", "s: `distinct` describes an input array of integers"),
        ("len(N) > 0", "N: `N` is a const, not an array"),
    ];
    for (text, error) in cases {
        let (mut kernel, sources, span) = foreign(text);
        let errors = add_requirement(&mut kernel, &sources, span).unwrap_err();
        assert_eq!(describe(&sources, &errors), [format!("1: {error}")]);
        assert_eq!(kernel.requirements, []);
    }
}

#[test]
fn a_property_reads_global_memory_and_no_thread() {
    let (mut kernel, sources, span) = foreign("a[0] == io.b.items[N]");
    let property = parse_condition(&mut kernel, &sources, span).unwrap();
    let loads: Vec<_> = property.setup.iter().map(|stmt| sources.text(stmt.span)).collect();
    assert_eq!(loads, ["a[0]", "io.b.items[N]"]);
    for text in ["a[lid]", "s[0]", "atomic_load(a[0])", "rd(0)", "io.b[0]", "distinct(a)"] {
        let (mut kernel, sources, span) = foreign(text);
        assert_eq!(parse_condition(&mut kernel, &sources, span).expect_err(text).len(), 1);
    }
}
