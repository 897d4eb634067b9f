//! The formulas that an object carries for values which no relocation can give, such as the sum of two imports.
//!
//! They are assignments and assertions in the syntax of a script, and run before those of any script.

use rustc_hash::FxHashMap;
use s1_source::{Diagnostic, Severity, SourceFile};

use super::cursor::{Cursor, Kind};
use super::{Assignment, Command, Script, Statement, commands, expression};

/// Adds what the `files` say to the script.
pub(crate) fn add<'a>(script: &mut Script<'a>, files: &[&'a SourceFile]) -> Result<(), Diagnostic> {
    let (mut assignments, mut assertions) = (Vec::new(), Vec::new());
    for file in files {
        let mut cursor = Cursor::new(file);
        while !cursor.is_at_end() {
            let severity = if cursor.eat_keyword("WARNING") { Severity::Warning } else { Severity::Error };
            if cursor.eat_keyword("ASSERT") {
                // The message names the line of the source, which tells more than the formula would.
                let (condition, message) = commands::assertion_parts(&mut cursor)?;
                let failure =
                    Diagnostic::error(format!("assertion failed: {message}")).with_severity(severity);
                assertions.push(Command::Assert { condition, failure });
            } else {
                assignments.push(assignment(&mut cursor)?);
            }
        }
    }
    let count = assignments.len();
    let assignments = in_order_of_need(assignments)?.into_iter().map(Command::Assign);
    script.statements.splice(0..0, assignments.map(Statement::Command));
    for insertion in &mut script.insertions {
        insertion.statements = insertion.statements.start + count..insertion.statements.end + count;
    }
    script.statements.extend(assertions.into_iter().map(Statement::Command));
    Ok(())
}

fn assignment<'a>(cursor: &mut Cursor<'a>) -> Result<Assignment<'a>, Diagnostic> {
    let name = cursor.expect_word(Kind::Symbol, "a symbol")?;
    cursor.expect("=")?;
    let value = expression::parse(cursor)?;
    cursor.expect(";")?;
    Ok(Assignment { name, value, is_provided: false, is_hidden: false })
}

/// Sorts them topologically. A circle would settle on the placeholder that an object has for its symbol.
fn in_order_of_need(assignments: Vec<Assignment>) -> Result<Vec<Assignment>, Diagnostic> {
    let index_of: FxHashMap<&[u8], usize> = assignments.iter().map(|it| it.name.bytes).zip(0..).collect();
    let (mut users, mut awaited) = (vec![Vec::new(); assignments.len()], vec![0; assignments.len()]);
    for (user, assignment) in assignments.iter().enumerate() {
        for &operand in assignment.value.symbols().into_iter().filter_map(|name| index_of.get(name)) {
            users[operand].push(user);
            awaited[user] += 1;
        }
    }
    let mut ready: Vec<usize> = (0..assignments.len()).filter(|&index| awaited[index] == 0).collect();
    let mut waiting: Vec<Option<Assignment>> = assignments.into_iter().map(Some).collect();
    let mut sorted = Vec::new();
    while let Some(index) = ready.pop() {
        sorted.extend(waiting[index].take());
        for &user in &users[index] {
            awaited[user] -= 1;
            if awaited[user] == 0 {
                ready.push(user);
            }
        }
    }
    match waiting.into_iter().flatten().next() {
        Some(Assignment { name, .. }) => {
            Err(name.place.error(format!("`{name}` depends on a circular definition")))
        }
        None => Ok(sorted),
    }
}
