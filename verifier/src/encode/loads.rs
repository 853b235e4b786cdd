//! What a load gives, by a walk back through the thread's view of the array.

use std::rc::Rc;

use kpl::ir::{Array, ArrayId, Initial, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

use super::launch::Launch;
use super::memory::{Cell, Contents, ContentsId, Memory};
use super::tables::constant_table;
use super::trace::Route;
use super::unknowns::{Dependence, Mystery, Unknowns};
use super::writers::guess_writers;
use crate::term::{Interval, Rewriter, Substitution, Symbol, Term, Terms};

/// A load looks through this many writes and branches, and then gives up.
const LONGEST_HISTORY: u32 = 300;
/// A writer's value is copied once for each guess, so a chain of them grows exponentially.
const LARGEST_WRITTEN_VALUE: usize = 400;

/// What a load needs besides the memory.
pub struct Load<'a> {
    pub terms: &'a mut Terms,
    pub unknowns: &'a mut Unknowns,
    pub launch: &'a Launch,
    pub array: (ArrayId, &'a Array),
    pub ty: Scalar,
    /// Whether a cell that nobody can have written keeps its value at a barrier.
    pub looks_past_barriers: bool,
    /// Whether to look through a barrier for the thread that wrote the cell.
    pub finds_writers: bool,
}

/// One load's walk through a history.
struct Walk {
    cell: Cell,
    /// The value where nothing is known.
    anything: Term,
    /// Stops at the start of the interval with `anything`.
    own_writes_only: bool,
    done: FxHashMap<ContentsId, Term>,
    fuel: u32,
}

impl Memory {
    /// `anything` is a value of the cell's type about which nothing is known.
    pub fn read(
        &mut self,
        load: &mut Load<'_>,
        view: ContentsId,
        cell: Cell,
        anything: Term,
    ) -> Term {
        let mut walk = Walk {
            cell,
            anything,
            own_writes_only: false,
            done: FxHashMap::default(),
            fuel: LONGEST_HISTORY,
        };
        self.look_up(load, &mut walk, view).unwrap_or(anything)
    }

    fn look_up(&mut self, load: &mut Load<'_>, walk: &mut Walk, view: ContentsId) -> Option<Term> {
        if let Some(&value) = walk.done.get(&view) {
            return Some(value);
        }
        walk.fuel = walk.fuel.checked_sub(1)?;
        let value = kpl::recurse(|| match self.contents[view].clone() {
            Contents::Initial | Contents::Unknown { .. } if walk.own_writes_only => {
                Some(walk.anything)
            }
            Contents::Initial => Some(self.initial(load, &walk.cell)),
            Contents::Unknown { before: Some(before), .. }
                if let Some(older) = self.untouched_since(load, before, &walk.cell) =>
            {
                self.look_up(load, walk, older)
            }
            Contents::Unknown { formals, shared, before } => {
                let function = self.function(load, view, &walk.cell.route, &formals, shared);
                let value =
                    load.terms.apply(function, &[&formals[..], &walk.cell.indices].concat());
                match before {
                    Some(before) if load.looks_past_barriers && load.finds_writers => {
                        Some(self.written_value(load, before, &walk.cell, value))
                    }
                    _ => Some(value),
                }
            }
            Contents::Write { before, cell, .. } if cell.route != walk.cell.route => {
                self.look_up(load, walk, before)
            }
            Contents::Write { before, cell, value } => {
                let (same, value) = (
                    load.terms.all_equal(&cell.indices, &walk.cell.indices),
                    value.unwrap_or(walk.anything),
                );
                let older = if same == load.terms.always {
                    value
                } else {
                    self.look_up(load, walk, before)?
                };
                Some(load.terms.ite(same, value, older))
            }
            Contents::Choice(condition, then, otherwise) => {
                let (then, otherwise) =
                    (self.look_up(load, walk, then)?, self.look_up(load, walk, otherwise)?);
                Some(load.terms.ite(condition, then, otherwise))
            }
        })?;
        walk.done.insert(view, value);
        Some(value)
    }

    /// The group's view when an interval began, if no way through it to `view` can write the cell.
    fn untouched_since(
        &self,
        load: &mut Load<'_>,
        view: ContentsId,
        cell: &Cell,
    ) -> Option<ContentsId> {
        let (mut pending, mut seen, mut start) = (vec![view], FxHashSet::default(), None);
        while let Some(view) = pending.pop() {
            match &self.contents[view] {
                _ if !load.looks_past_barriers || seen.len() > LONGEST_HISTORY as usize / 4 => {
                    return None;
                }
                _ if !seen.insert(view) => {}
                Contents::Initial | Contents::Unknown { shared: true, .. } if start.is_none() => {
                    start = Some(view)
                }
                Contents::Initial | Contents::Unknown { .. } => return None,
                Contents::Write { before, cell: written, .. } => {
                    let mut pairs = written.indices.iter().zip(cell.indices.iter());
                    let is_apart =
                        |(&a, &b)| load.terms.range(a).meet(load.terms.range(b)).is_empty();
                    pending.push(
                        (written.route != cell.route || pairs.any(is_apart)).then_some(*before)?,
                    );
                }
                Contents::Choice(_, then, otherwise) => pending.extend([then, otherwise]),
            }
        }
        start
    }

    /// After a barrier, a cell holds what the thread that wrote it saw there. That is true of any
    /// thread, so a wrong guess at the writer loses nothing but precision.
    fn written_value(
        &mut self,
        load: &mut Load<'_>,
        before: ContentsId,
        cell: &Cell,
        unwritten: Term,
    ) -> Term {
        let holes: Rc<[Term]> = cell
            .indices
            .iter()
            .map(|&index| {
                let range = load.terms.range(index);
                load.terms.variable("subscript", range)
            })
            .collect();
        let anything = load.terms.variable("unwritten", Interval::of(load.ty));
        let probe = Cell { route: cell.route.clone(), indices: holes.clone() };
        let mut walk = Walk {
            cell: probe,
            anything,
            own_writes_only: true,
            done: FxHashMap::default(),
            fuel: LONGEST_HISTORY / 4,
        };
        let Some(seen) = self.look_up(load, &mut walk, before) else { return unwritten };
        let involved = cell.indices.iter().copied().chain([seen]);
        if load.terms.subterms(involved).len() > LARGEST_WRITTEN_VALUE {
            return unwritten;
        }
        let mut value = unwritten;
        for writer in guess_writers(load.terms, load.launch, &self.contents, before, cell) {
            let ids = load.launch.ids.iter().copied().zip(writer);
            let subscripts = holes.iter().copied().zip(cell.indices.iter().copied());
            let pairs: Vec<_> = ids.chain(subscripts).chain([(anything, value)]).collect();
            let theirs = Substitution::new(load.terms, pairs).rewrite(load.terms, seen);
            let exists = load.launch.has_thread(load.terms, &writer);
            value = load.terms.ite(exists, theirs, value);
        }
        value
    }

    fn function(
        &mut self,
        load: &mut Load<'_>,
        view: ContentsId,
        route: &Route,
        formals: &Rc<[Term]>,
        shared: bool,
    ) -> Symbol {
        let known = self.functions.entry(view).or_default();
        if let Some(found) = known.iter().find(|known| known.0 == *route) {
            return found.1;
        }
        let dependence = if shared { Dependence::GROUP } else { Dependence::THREAD };
        let function = load.unknowns.declare(
            load.terms,
            Mystery::Memory,
            &load.array.1.name,
            Interval::of(load.ty),
            formals,
            dependence,
        );
        known.push((route.clone(), function));
        function
    }

    fn initial(&mut self, load: &mut Load<'_>, cell: &Cell) -> Term {
        let (id, array) = load.array;
        let range = match &array.initial {
            Initial::Zero => return load.terms.zero,
            Initial::Input | Initial::Undefined => Interval::of(load.ty),
            Initial::Cells(values) => {
                match constant_table(load.terms, &array.shape, values, cell, load.ty) {
                    Ok(value) => return value,
                    Err(range) => range,
                }
            }
        };
        let known = self.inputs.iter().find(|known| known.0 == id && known.1 == cell.route);
        let function = known.map(|known| known.2).unwrap_or_else(|| {
            let function = load.unknowns.declare_input(load.terms, &array.name, range);
            self.inputs.push((id, cell.route.clone(), function));
            function
        });
        load.terms.apply(function, &cell.indices)
    }
}
