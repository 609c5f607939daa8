/* A CPU-bound workload: a small stack machine that counts primes by trial division. */
#include <stdio.h>

enum opcode { PUSH, LOAD, STORE, ADD, MULTIPLY, REMAINDER, LESS, JUMP, JUMP_IF_ZERO, HALT };
enum variable { NUMBER, DIVISOR, PRIMES };

struct instruction {
    enum opcode opcode;
    long operand;
};

struct machine {
    long stack[8], variables[3];
    int depth, next;
};

static const struct instruction program[] = {
    /* 0 */ {PUSH, 2}, {STORE, DIVISOR},
    /* 2 */ {LOAD, NUMBER}, {LOAD, DIVISOR}, {LOAD, DIVISOR}, {MULTIPLY, 0}, {LESS, 0}, {JUMP_IF_ZERO, 13},
    /* 8 */ {LOAD, PRIMES}, {PUSH, 1}, {ADD, 0}, {STORE, PRIMES}, {HALT, 0},
    /* 13 */ {LOAD, NUMBER}, {LOAD, DIVISOR}, {REMAINDER, 0}, {JUMP_IF_ZERO, 12},
    /* 17 */ {LOAD, DIVISOR}, {PUSH, 1}, {ADD, 0}, {STORE, DIVISOR}, {JUMP, 2},
};

static void push(struct machine *machine, long value)
{
    machine->stack[machine->depth++] = value;
}

static long pop(struct machine *machine)
{
    return machine->stack[--machine->depth];
}

static long apply(enum opcode opcode, long left, long right)
{
    if (opcode == ADD)
        return left + right;
    if (opcode == MULTIPLY)
        return left * right;
    return opcode == LESS ? left < right : right ? left % right : 0;
}

static void run(struct machine *machine)
{
    for (machine->next = 0; program[machine->next].opcode != HALT;) {
        const struct instruction *step = &program[machine->next++];
        switch (step->opcode) {
        case PUSH:
            push(machine, step->operand);
            break;
        case LOAD:
            push(machine, machine->variables[step->operand]);
            break;
        case STORE:
            machine->variables[step->operand] = pop(machine);
            break;
        case JUMP:
        case JUMP_IF_ZERO:
            if (step->opcode == JUMP || !pop(machine))
                machine->next = (int)step->operand;
            break;
        default: {
            long right = pop(machine);
            push(machine, apply(step->opcode, pop(machine), right));
        }
        }
    }
}

int main(void)
{
    struct machine machine = {0};
    for (machine.variables[NUMBER] = 2; machine.variables[NUMBER] < 100000; machine.variables[NUMBER]++)
        run(&machine);
    printf("%ld\n", machine.variables[PRIMES]);
    return 0;
}
