//! `break`, `continue` and `try`: the statements that leave others, and what they must end on the way.
//!
//! Every path into an instruction has the same blocks open and the same depth of stack.

use oxc_ast::ast::{BlockStatement, CatchClause, LabelIdentifier, Statement, TryStatement};

use super::compiler::{Compiled, Compiler, Kind, Label};
use super::functions::descendants;
use irtool_formats::see::Op;

/// A statement around the one that is being written.
pub(super) struct Enclosure<'a> {
    role: Role<'a>,
    /// How many blocks are open at it.
    blocks: u32,
}

pub(super) enum Role<'a> {
    /// A labelled statement, with its end, and whether it is a loop.
    Named {
        name: &'a str,
        end: Label,
        is_loop: bool,
    },
    Switch {
        end: Label,
    },
    Loop {
        end: Label,
        next: Label,
    },
    /// A statement that keeps an earlier C on the stack.
    SavesC,
}

impl<'a> Compiler<'a> {
    pub fn within(&mut self, role: Role<'a>, write: impl FnOnce(&mut Self) -> Compiled) -> Compiled {
        self.body.enclosures.push(Enclosure { role, blocks: self.body.blocks });
        write(self)?;
        self.body.enclosures.pop();
        Ok(())
    }

    /// Writes code inside the block that `opener` opens, and ends the block.
    pub fn in_block(&mut self, opener: Op, write: impl FnOnce(&mut Self) -> Compiled) -> Compiled {
        self.op(opener);
        self.body.blocks += 1;
        write(self)?;
        self.op(Op::End(self.body.blocks));
        self.body.blocks -= 1;
        Ok(())
    }

    pub fn find_label(&self, wanted: &str) -> Option<usize> {
        self.body.enclosures.iter().rposition(|it| matches!(it.role, Role::Named { name, .. } if name == wanted))
    }

    /// `break`, or `continue` if it goes on.
    pub fn leave(&mut self, label: Option<&LabelIdentifier<'a>>, goes_on: bool) -> Compiled {
        let (index, target) = self.destination(label, goes_on).map_err(|cause| self.origin.error(&cause, self.span))?;
        let mut open = self.body.blocks;
        for inner in (index..self.body.enclosures.len()).rev() {
            let Enclosure { ref role, blocks } = self.body.enclosures[inner];
            let saves_c = matches!(role, Role::SavesC);
            if (saves_c || inner == index) && open > blocks {
                self.op(Op::End(blocks + 1));
                open = blocks;
            }
            if saves_c {
                self.op(Op::Pop);
            }
        }
        self.jump(target);
        Ok(())
    }

    /// The enclosure that a jump goes to, and the place in it.
    fn destination(&self, label: Option<&LabelIdentifier<'a>>, goes_on: bool) -> Result<(usize, Label), String> {
        let unnamed = |(index, enclosure): (usize, &Enclosure)| match enclosure.role {
            Role::Loop { next, .. } if goes_on => Some((index, next)),
            Role::Loop { end, .. } | Role::Switch { end } if !goes_on => Some((index, end)),
            _ => None,
        };
        let enclosures = self.body.enclosures.iter().enumerate();
        let Some(label) = label else {
            let cause =
                if goes_on { "`continue` is outside any loop" } else { "`break` is outside any loop or switch" };
            return enclosures.rev().find_map(unnamed).ok_or_else(|| cause.into());
        };
        let name = irtool_source::excerpt(label.name.as_str());
        let index =
            self.find_label(label.name.as_str()).ok_or_else(|| format!("no statement around this is `{name}`"))?;
        match self.body.enclosures[index].role {
            Role::Named { end, .. } if !goes_on => Some((index, end)),
            Role::Named { is_loop: true, .. } => enclosures.skip(index).find_map(unnamed),
            _ => None,
        }
        .ok_or_else(|| format!("`{name}` is not a loop"))
    }

    pub fn try_statement(&mut self, statement: &'a TryStatement<'a>) -> Compiled {
        let guarded = |this: &mut Self| match &statement.handler {
            Some(handler) => this.try_catch(&statement.block, handler),
            None => this.block(&statement.block.body),
        };
        let Some(finalizer) = &statement.finalizer else { return guarded(self) };
        let (handler, end) = (self.label(), self.label());
        self.in_block(Op::STryF(handler.0), |this| {
            guarded(this)?;
            this.jump(end);
            this.place(handler);
            let returns = |statement: &Statement| matches!(statement, Statement::ReturnStatement(_));
            if this.body.kind == Kind::Eval || descendants(&finalizer.body).any(returns) {
                this.op(Op::GetC);
                this.within(Role::SavesC, |this| this.block(&finalizer.body))?;
                this.op(Op::SetC);
            } else {
                this.block(&finalizer.body)?;
            }
            this.op(Op::EndF);
            this.place(end);
            Ok(())
        })
    }

    fn try_catch(&mut self, block: &'a BlockStatement<'a>, clause: &'a CatchClause<'a>) -> Compiled {
        let Some(parameter) = &clause.param else { return self.later("`catch` without a name", clause.span) };
        let name = self.binding(&parameter.pattern)?;
        let (handler, end) = (self.label(), self.label());
        // The value of a body that throws does not count toward that of `eval`.
        let restores_c = self.body.kind == Kind::Eval;
        let write = |this: &mut Self| {
            this.string(name);
            this.in_block(Op::STryC(handler.0), |this| {
                this.block(&block.body)?;
                this.jump(end);
                this.place(handler);
                this.op(Op::SCatch);
                if restores_c {
                    this.ops([Op::Dup, Op::SetC]);
                }
                this.body.scopes.push(Some(name));
                this.block(&clause.body.body)?;
                this.body.scopes.pop();
                this.place(end);
                Ok(())
            })
        };
        if !restores_c {
            return write(self);
        }
        self.op(Op::GetC);
        self.within(Role::SavesC, write)?;
        self.op(Op::Pop);
        Ok(())
    }
}
