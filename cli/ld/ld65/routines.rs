//! `CONDES`: tables of the routines that sources declare with `.constructor`, `.destructor` and their like.

use s1_targets::engine::Routine;

use super::config::RoutineTable;
use super::images::Program;

#[derive(Clone, Default, PartialEq)]
pub(super) struct Entries {
    /// In their order.
    pub(super) names: Vec<String>,
    /// A table that nothing refers to is left out.
    pub(super) is_used: bool,
}

/// What each table has to hold, by what has gone into the `program`.
pub(super) fn entries(tables: &[RoutineTable], program: &Program) -> Vec<Entries> {
    let mut routines: Vec<Routine> = program.symbol_names().filter_map(Routine::of_marker).collect();
    routines.sort_by_key(|routine| (routine.priority, routine.name));
    let entries_of = |table: &RoutineTable| {
        let own = routines.iter().filter(|routine| routine.kind == table.kind);
        let mut names: Vec<String> = own.map(|routine| routine.name.to_owned()).collect();
        if table.is_decreasing {
            names.reverse();
        }
        Entries { names, is_used: program.has_symbol(&table.label) }
    };
    tables.iter().map(entries_of).collect()
}

/// The statements of a script that stand outside all sections.
pub(super) fn symbols(table: &RoutineTable, entries: &Entries) -> String {
    let count = entries.names.len();
    let mut text = String::new();
    if !entries.is_used {
        // The output has this symbol only if something refers to it.
        text += &format!("PROVIDE(\"{}\" = 0);", table.label);
    }
    if let Some(name) = &table.count {
        text += &format!("PROVIDE(\"{name}\" = {count});");
    }
    if let Some(name) = table.import.as_ref().filter(|_| count > 0) {
        text += &format!("EXTERN(\"{name}\")");
    }
    text
}

/// Those that end the table's segment.
pub(super) fn contents(table: &RoutineTable, names: &[String]) -> String {
    let words: String = names.iter().map(|name| format!(" SHORT(ABSOLUTE(\"{name}\"))")).collect();
    format!(" PROVIDE(\"{}\" = .);{words}", table.label)
}
