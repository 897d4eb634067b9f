//! Removes work whose result nothing reads, and copies of results that nothing else reads.

use crate::ir::{Function, Instruction, Operation, Value};

pub(super) fn remove(function: &mut Function) {
    let mut reads = function.read_counts();
    let mut kept: Vec<Instruction> = Vec::new();
    // Going backwards, a whole chain of unread results goes in one sweep.
    for block in function.blocks.iter_mut().rev() {
        for mut instruction in block.instructions.drain(..).rev() {
            if is_useless(&instruction, &reads) {
                instruction.operation.each_read(|register| reads[register.index()] -= 1);
                continue;
            }
            if let Some(result) = instruction.result
                && reads[result.index()] == 1
                && let Some(copy) = kept.pop_if(|next| next.operation == Operation::Copy(result.into()))
            {
                instruction.result = copy.result;
            }
            kept.push(instruction);
        }
        block.instructions.extend(kept.drain(..).rev());
    }
}

fn is_useless(instruction: &Instruction, reads: &[u32]) -> bool {
    instruction.result.is_some_and(|result| {
        let unread = reads[result.index()] == 0 && !instruction.operation.has_effect();
        unread || instruction.operation == Operation::Copy(Value::Register(result))
    })
}
