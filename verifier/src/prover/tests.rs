//! The prover must never refute a formula that has a model, and Z3 checks the term layer's rewrites.

use kpl::ir::{BinaryOp, Scalar};
use rand::{RngExt, SeedableRng};
use z3::ast::BV;

use super::solver::Logic;
use super::*;
use crate::term::Node;
use crate::term::tests::{COMPARISONS, OPERATORS, Sampler, pick};

fn prover() -> Prover {
    let time_limit = Duration::from_secs(600);
    Prover::new(Instant::now() + time_limit, time_limit)
}

fn satisfiable(seed: u64) -> (Sampler, Vec<Term>) {
    let mut sampler = Sampler::new(seed);
    (0..6).for_each(|_| drop(sampler.grow()));
    let literals = sampler.true_literals(5);
    (sampler, literals)
}

#[test]
fn simplification_keeps_a_model() {
    for seed in 0..3000 {
        let (Sampler { mut terms, mut models, .. }, literals) = satisfiable(seed);
        let formula = terms.and(literals);
        let simplified = simplify(&mut terms, formula)
            .unwrap_or_else(|| panic!("seed {seed} refuted {}", terms.show(formula)));
        for literal in simplified.literals {
            assert_ne!(
                models[0].value(&terms, literal),
                Some(0),
                "seed {seed}: {}",
                terms.show(literal)
            );
        }
    }
}

#[test]
fn lemmas_hold_in_a_model() {
    let mut count = 0;
    for seed in 0..600 {
        let (Sampler { mut terms, mut models, .. }, literals) = satisfiable(seed);
        for lemma in lemmas(&mut terms, &literals, Depth::Multiples) {
            assert_ne!(
                models[0].value(&terms, lemma),
                Some(0),
                "seed {seed}: {}",
                terms.show(lemma)
            );
            count += 1;
        }
    }
    assert!(count > 1000, "only {count} lemmas were made");
}

#[test]
fn each_logic_admits_a_model() {
    let mut z3 = prover().z3;
    for seed in 0..120 {
        let (Sampler { mut terms, mut models, pool, .. }, mut literals) = satisfiable(seed);
        for (variable, _) in &pool[..3] {
            let value = models[0].value(&terms, *variable).unwrap();
            literals.push(terms.equals(*variable, value));
        }
        for logic in [Logic::Linear, Logic::NonLinear, Logic::BitVectors] {
            let reply = z3.check(&mut terms, &literals, logic, LIGHT_UNITS);
            assert!(!matches!(reply, Reply::Unsatisfiable), "seed {seed} in {logic:?}");
        }
    }
}

/// An operator on 8-bit words in Z3's own terms.
fn circuit(op: BinaryOp, signed: bool, a: &BV, b: &BV) -> BV {
    let word = |value| BV::from_u64(value, 8);
    let less = |a: &BV, b: &BV| if signed { a.bvslt(b) } else { a.bvult(b) };
    let wide = |bits: &BV| if signed { bits.sign_ext(8) } else { bits.zero_ext(8) };
    let (by_zero, count) = (b.eq(word(0)), b.bvand(word(7)));
    let holds = match op {
        BinaryOp::Add => return a.bvadd(b),
        BinaryOp::Subtract => return a.bvsub(b),
        BinaryOp::Multiply => return a.bvmul(b),
        BinaryOp::MultiplyHigh => return wide(a).bvmul(wide(b)).extract(15, 8),
        BinaryOp::Divide => return by_zero.ite(a, &if signed { a.bvsdiv(b) } else { a.bvudiv(b) }),
        BinaryOp::Remainder => {
            return by_zero.ite(&word(0), &if signed { a.bvsrem(b) } else { a.bvurem(b) });
        }
        BinaryOp::Min => return less(a, b).ite(a, b),
        BinaryOp::Max => return less(a, b).ite(b, a),
        BinaryOp::And => return a.bvand(b),
        BinaryOp::Or => return a.bvor(b),
        BinaryOp::Xor => return a.bvxor(b),
        BinaryOp::ShiftLeft => return a.bvshl(count),
        BinaryOp::ShiftRight => return if signed { a.bvashr(count) } else { a.bvlshr(count) },
        BinaryOp::Equal => a.eq(b),
        BinaryOp::NotEqual => a.ne(b),
        BinaryOp::Less => less(a, b),
        BinaryOp::LessOrEqual => less(b, a).not(),
        BinaryOp::Greater => less(b, a),
        BinaryOp::GreaterOrEqual => less(a, b).not(),
    };
    holds.ite(&word(1), &word(0))
}

/// Builds each expression twice, as a simplified term and as a plain circuit, and has Z3 prove
/// them equal for all values of the variables.
#[test]
fn z3_proves_the_rewrites_at_eight_bits() {
    use solver::Theory;
    let solver = z3::Solver::new();
    for seed in 0..400 {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let (mut terms, ty) = (Terms::default(), pick(&mut random, &[Scalar::U8, Scalar::I8]));
        let ranges = [Interval::new(0, 3), Interval::new(1, 12), Interval::of(ty)];
        let variables = ranges.map(|range| terms.variable("v", range));
        let mut theory = bit_vectors::BitVectors::default();
        let mut assertions = solver::translate(&mut terms, &variables, &[], &mut theory).unwrap();
        let mut pool: Vec<(Term, BV)> = variables
            .iter()
            .map(|&each| (each, theory.low(&mut terms, each, 8, &Default::default()).unwrap()))
            .collect();
        for step in 0..4 {
            let mut operand = |latest: bool| match random.random_range(0..3) {
                0 if !latest => {
                    let value = kpl::ir::Value::from_integer(
                        ty,
                        pick(&mut random, &[1, 2, 3, 4, 6, 7, 8, 12, 0x55, -4, -1]),
                    );
                    (terms.value(value), BV::from_u64(value.bits(), 8))
                }
                _ => pool[if latest { pool.len() - 1 } else { random.random_range(0..pool.len()) }]
                    .clone(),
            };
            let ((a, left), (b, right)) = (operand(step > 0), operand(false));
            let op = pick(
                &mut random,
                if step == 3 && seed % 2 == 0 { &COMPARISONS[..] } else { &OPERATORS[..] },
            );
            pool.push((terms.binary(op, ty, a, b), circuit(op, ty.is_signed(), &left, &right)));
        }
        let (term, expected) = pool.pop().unwrap();
        let result = terms.variable("result", Interval::new(-512, 512));
        let bounds = [terms.le(term, result), terms.le(result, term)];
        let mut subterms = terms.subterms(bounds.into_iter().chain([result]));
        subterms.retain(|each| !variables.contains(each));
        if subterms.iter().any(|&each| matches!(terms.node(each), Node::Apply(..))) {
            continue;
        }
        assertions.extend(solver::translate(&mut terms, &subterms, &bounds, &mut theory).unwrap());
        let expected = if ty.is_signed() { expected.sign_ext(4) } else { expected.zero_ext(4) };
        assertions
            .push(theory.low(&mut terms, result, 12, &Default::default()).unwrap().ne(expected));
        assertions.extend(theory.take_constraints());
        solver.push();
        assertions.iter().for_each(|assertion| solver.assert(assertion));
        assert_eq!(solver.check(), z3::SatResult::Unsat, "seed {seed}: {}", terms.show(term));
        solver.pop(1);
    }
}

/// Two threads cannot share `(z * h + y) * w + x`, and no solver is needed to see it.
#[test]
fn row_major_indices_are_delinearised() {
    let mut terms = Terms::default();
    let word = Interval::of(Scalar::U32);
    let [w, h] = ["w", "h"].map(|name| terms.parameter(name, word));
    let mut parts = Vec::new();
    let [(first, a), (second, b)] = [(); 2].map(|()| {
        let [x, y, z] = ["x", "y", "z"].map(|name| terms.variable(name, word));
        parts.extend([terms.lt(x, w), terms.lt(y, h)]);
        let index = [(h, y), (w, x)].into_iter().fold(z, |high, (radix, digit)| {
            let high = terms.mul(high, radix);
            terms.add(high, digit)
        });
        (index, [x, y, z])
    });
    let same = terms.all_equal(&a, &b);
    parts.extend([terms.not(same), terms.eq(first, second)]);
    let (formula, unguarded) = (terms.and(parts.clone()), terms.and(parts[1..].to_vec()));
    assert!(prover().refutes(&mut terms, formula, Effort::Glance));
    assert!(matches!(prover().example(&mut terms, unguarded, &[w, h], 4), Answer::Satisfied(_)));
}

#[test]
fn the_local_search_finds_most_models() {
    let found = (0..1000).filter(|&seed| {
        let (Sampler { mut terms, .. }, literals) = satisfiable(seed);
        local_search::find_model(&mut terms, &literals, LIGHT_SEARCH).is_some_and(|mut model| {
            assert!(literals.iter().all(|&literal| model.satisfies(&terms, literal)));
            true
        })
    });
    let found = found.count();
    assert!(found > 900, "only {found} of 1000");
}

#[test]
fn digits_lose_no_model() {
    let mut spelt_out = 0;
    for seed in 0..3000 {
        let (Sampler { mut terms, .. }, literals) = satisfiable(seed);
        spelt_out += u32::from(Digits::default().spell_out(&mut terms, &literals).is_some());
        assert!(!prover().refutes_by_digits(&mut terms, &literals), "seed {seed}");
    }
    assert!(spelt_out > 100, "only {spelt_out} formulas had digits");
}

#[test]
fn a_coarse_formula_keeps_a_model() {
    let mut count = 0;
    for seed in 0..60 {
        let mut sampler = Sampler::new(seed);
        (0..150).for_each(|_| drop(sampler.grow()));
        let literals = sampler.true_literals(12);
        if let Some(coarse) = StandIns::default().coarsen(&mut sampler.terms, &literals, 1) {
            assert!(!prover().refutes(&mut sampler.terms, coarse, Effort::Light), "seed {seed}");
            count += 1;
        }
    }
    assert!(count > 5, "only {count} formulas were coarsened");
}

/// Two distinct lanes of the first subgroup differ modulo its size.
#[test]
fn a_pinned_quotient_keeps_bounding_its_dividend() {
    let mut terms = Terms::default();
    let [a, b] = ["a", "b"].map(|name| terms.variable(name, Interval::new(0, 255)));
    let difference = terms.sub(a, b);
    let digits =
        [terms.div_constant(a, 32), terms.div_constant(b, 32), terms.mod_constant(difference, 32)];
    let mut parts = digits.map(|digit| terms.is_zero(digit)).to_vec();
    parts.push(terms.ne(a, b));
    let (formula, looser) = (terms.and(parts.clone()), terms.and(parts[1..].to_vec()));
    assert!(prover().refutes(&mut terms, formula, Effort::Glance));
    assert!(matches!(prover().decide(&mut terms, looser, Effort::Light), Answer::Satisfied(_)));
}

/// `row` fits the word if `row * width` does, unless the width is 0.
#[test]
fn a_factor_of_an_index_that_fits_has_not_wrapped() {
    for (least_width, is_refuted) in [(1, true), (0, false)] {
        let (mut terms, word) = (Terms::default(), Interval::of(Scalar::U32));
        let width = terms.parameter("width", word.meet(Interval::at_least(least_width)));
        let [a, b] = ["a", "b"].map(|name| terms.variable(name, word));
        let row = terms.add(a, b);
        let (index, wrapped) = (terms.mul(row, width), terms.wrap(row, Scalar::U32));
        let parts = [terms.within(index, word), terms.lt(wrapped, a)];
        let formula = terms.and(parts);
        assert_eq!(prover().refutes(&mut terms, formula, Effort::Glance), is_refuted);
    }
}
