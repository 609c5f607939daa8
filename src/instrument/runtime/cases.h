/* Lets the test runner look at a program between its cases. runner/cases/splitter.rs is the other end. */

#ifndef INFORENCE_CASES_H
#define INFORENCE_CASES_H

#include <stdio.h>

#include "system.h"

#pragma weak fflush

/* The first of the reasons in instrument/waits.rs. */
enum { INFORENCE_MAIN, INFORENCE_TEST_MAIN, INFORENCE_EXIT };

/* The runner's replies. */
enum { INFORENCE_GO_ON, INFORENCE_WAIVED, INFORENCE_NEW_SEGMENT, INFORENCE_RETURN_0, INFORENCE_RETURN_1 };

/* The instrumenter makes one for each place that waits. */
struct waiting_place {
    char is_waived;
    char reason_and_name[];
};

static const char *inforence_requests, *inforence_replies;
static void (*inforence_at_new_segment)(void);
static int inforence_is_aside(void);

static void inforence_find_runner(char *const *environment)
{
    inforence_requests = inforence_variable(environment, "INFORENCE_REQUESTS=");
    inforence_replies = inforence_variable(environment, "INFORENCE_REPLIES=");
}

/* `value` is the function's result where it returns, or the exit status. */
static char inforence_ask(const char *reason_and_name, uint64_t value)
{
    struct {
        uint64_t frame, value, process;
        char reason_and_name[232];
    } message;
    if (inforence_is_aside())
        return INFORENCE_GO_ON;
    message.frame = (uint64_t)__builtin_frame_address(0);
    message.value = value;
    message.process = (uint64_t)inforence_syscall(SYS_getpid, 0, 0, 0, 0, 0, 0);
    const char *next = reason_and_name;
    message.reason_and_name[0] = *next++;
    for (unsigned index = 1; index < sizeof message.reason_and_name; index++) {
        message.reason_and_name[index] = *next;
        next += *next != 0;
    }
    if (fflush)
        fflush(NULL);

    const long interrupted = -4;
    char reply = INFORENCE_GO_ON;
    long requests = inforence_syscall(SYS_openat, AT_FDCWD, (long)inforence_requests, O_RDWR, 0, 0, 0);
    long replies = inforence_syscall(SYS_openat, AT_FDCWD, (long)inforence_replies, O_RDWR, 0, 0, 0);
    /* One at a time, so that each gets its own reply. */
    if (requests >= 0 && replies >= 0 && inforence_syscall(SYS_flock, replies, LOCK_EX, 0, 0, 0, 0) == 0 &&
        inforence_syscall(SYS_write, requests, (long)&message, sizeof message, 0, 0, 0) > 0) {
        while (inforence_syscall(SYS_read, replies, (long)&reply, 1, 0, 0, 0) == interrupted)
            continue;
    }
    inforence_syscall(SYS_close, requests, 0, 0, 0, 0, 0);
    inforence_syscall(SYS_close, replies, 0, 0, 0, 0, 0);
    return reply;
}

#ifdef __GLIBC__
/* Unlike on_exit(), no program defines this itself. glibc passes the status to the handler. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
__attribute__((weak)) int __cxa_atexit(void (*handler)(void *, int), void *argument, void *library);

static void inforence_at_exit(void *argument, int status)
{
    const char reason[2] = {INFORENCE_EXIT, 0};
    (void)argument;
    inforence_ask(reason, (uint64_t)status);
}

static uint64_t inforence_watch_exit(void)
{
    return __cxa_atexit && __cxa_atexit(inforence_at_exit, 0, 0) == 0;
}
#else
static uint64_t inforence_watch_exit(void) { return 0; }
#endif

/* Returns the result for the waiting function to return at once, or -1. */
__attribute__((used, noinline)) static int inforence_wait(struct waiting_place *place, uint64_t value)
{
    if (place->is_waived || !inforence_requests || !inforence_replies)
        return -1;
    /* `main` tells whether the runner will hear of its end. */
    if (place->reason_and_name[0] <= INFORENCE_TEST_MAIN)
        value = inforence_watch_exit();
    char reply = inforence_ask(place->reason_and_name, value);
    if (reply == INFORENCE_WAIVED)
        place->is_waived = 1;
    if (reply >= INFORENCE_NEW_SEGMENT && inforence_at_new_segment)
        inforence_at_new_segment();
    return reply >= INFORENCE_RETURN_0 ? reply - INFORENCE_RETURN_0 : -1;
}

#endif
