//! A thread's views of the arrays: the equality abstraction.
//!
//! Within a barrier interval a thread sees the memory that its group had when the interval began,
//! overlaid by its own writes. That is exact until the first race, which is all that a proof of
//! race freedom needs. A barrier after any write replaces the memory by an unknown one, the same
//! for all threads of the group.

use std::rc::Rc;

use kpl::ir::{Array, ArrayId};
use kpl::table::{Key, Table};
use rustc_hash::{FxHashMap, FxHashSet};

use super::trace::Route;
use super::unknowns::{Dependence, Unknowns};
use crate::term::{Symbol, Term};

kpl::key!(
    /// One thread's view of one array.
    pub ContentsId
);

#[derive(Clone)]
pub enum Contents {
    /// As declared.
    Initial,
    Unknown {
        formals: Rc<[Term]>,
        /// All threads of the group that get here have this view.
        shared: bool,
        /// The view before the barrier, if a barrier made this one.
        before: Option<ContentsId>,
    },
    /// A value of `None` is one that other threads' atomics can change.
    Write {
        before: ContentsId,
        cell: Cell,
        value: Option<Term>,
    },
    Choice(Term, ContentsId, ContentsId),
}

#[derive(Clone)]
pub struct Cell {
    pub route: Route,
    pub indices: Rc<[Term]>,
}

pub struct Memory {
    pub contents: Table<ContentsId, Contents>,
    /// For each array, how many views there were at the latest write to it by any thread.
    written_at: Table<ArrayId, usize>,
    /// The unknown contents of a view, for each route that was read.
    pub functions: FxHashMap<ContentsId, Vec<(Route, Symbol)>>,
    pub inputs: Vec<(ArrayId, Route, Symbol)>,
}

impl Memory {
    pub fn initial_view() -> ContentsId {
        ContentsId::from_index(0)
    }

    pub fn new(arrays: &Table<ArrayId, Array>) -> Self {
        let mut contents = Table::default();
        contents.push(Contents::Initial);
        Self {
            contents,
            written_at: arrays.map(|_, _| 0),
            functions: FxHashMap::default(),
            inputs: Vec::new(),
        }
    }

    pub fn unknown(&mut self, formals: &Rc<[Term]>, shared: bool) -> ContentsId {
        self.contents.push(Contents::Unknown { formals: formals.clone(), shared, before: None })
    }

    pub fn choose(
        &mut self,
        condition: Term,
        then: ContentsId,
        otherwise: ContentsId,
    ) -> ContentsId {
        if then == otherwise {
            then
        } else {
            self.contents.push(Contents::Choice(condition, then, otherwise))
        }
    }

    pub fn write(
        &mut self,
        array: ArrayId,
        before: ContentsId,
        cell: Cell,
        value: Option<Term>,
    ) -> ContentsId {
        self.note_write(array);
        self.contents.push(Contents::Write { before, cell, value })
    }

    pub fn note_write(&mut self, array: ArrayId) {
        self.written_at[array] = self.contents.len();
    }

    /// Whether no thread can have written to the array since this view came about.
    pub fn is_current(&self, array: ArrayId, view: ContentsId) -> bool {
        let is_common = matches!(
            self.contents[view],
            Contents::Initial | Contents::Unknown { before: Some(_), .. }
        );
        is_common && view.index() >= self.written_at[array]
    }

    pub fn after_barrier(&mut self, view: ContentsId, formals: &Rc<[Term]>) -> ContentsId {
        self.contents.push(Contents::Unknown {
            formals: formals.clone(),
            shared: true,
            before: Some(view),
        })
    }

    /// Whether a view holds none of the thread's own writes, given that `supposed` holds none.
    pub fn is_shared(&self, view: ContentsId, supposed: ContentsId) -> bool {
        let (mut pending, mut seen) = (vec![view], FxHashSet::from_iter([supposed]));
        while let Some(view) = pending.pop() {
            match self.contents[view] {
                _ if !seen.insert(view) => {}
                Contents::Initial | Contents::Unknown { shared: true, .. } => {}
                Contents::Unknown { shared: false, .. } | Contents::Write { .. } => return false,
                Contents::Choice(_, then, otherwise) => pending.extend([then, otherwise]),
            }
        }
        true
    }

    /// Records that an unknown view turned out to be the whole group's.
    pub fn share(&mut self, view: ContentsId, unknowns: &mut Unknowns) {
        if let Contents::Unknown { shared, .. } = &mut self.contents[view] {
            *shared = true;
            for (_, function) in self.functions.get(&view).into_iter().flatten() {
                unknowns.restrict(*function, Dependence::GROUP, Vec::new());
            }
        }
    }
}
