/* For `inforence why`, a run keeps a journal in the place of slices. Each hook adds a note of what
   it saw, and a tag is the number of the note that made the value.

   The notes lie in a ring, so memory is bounded. Their numbers do not depend on what is stored, so
   another run can fill the ring with an earlier part. trace/journal.rs reads this layout. */

#ifndef INFORENCE_JOURNAL_H
#define INFORENCE_JOURNAL_H

#include <sys/prctl.h>

#include "tags.h"

/* In a tag: the value depends on the lines that the journal marks. */
#define MARKED 0x80000000U
/* In a note's site: the access has not succeeded. */
#define UNFINISHED 0x80000000U

/* Notes that no site made have one of these in its place. */
enum {
    JOINED = 1, /* `a`, which also used `b`: the bytes from `address` on, if that is set. */
    CARRIED,    /* `a` moved `b` unchanged, from `value` to `address`. */
    TEXT,       /* `count` bytes of the string that the note before it is about. */
    ENTRY,      /* The initializer on the line with the id `value`. */
    ALLOCATED,  /* `value` bytes at `address`, by the site `control`. */
    FREED,
    FIRST_SITE,
};

enum { MOST_SITES = 1 << 22, TEXT_SIZE = 36, PAGE_BITS = 12 };
enum text { NO_TEXT, TEXT_OF_VALUE, TEXT_OF_A, TEXT_OF_B };

struct note {
    uint32_t number, site;
    uint32_t count; /* Of its site's notes so far. */
    tag control, a, b;
    uint64_t value, address;
    uint32_t origin; /* A note on the marked lines that it depends on, if one is known. */
};

struct told_site {
    uint64_t unit;
    uint32_t index, line, stop_count;
    tag mark;
    struct note last;
};

struct journal {
    union {
        struct {
            /* Set before the test starts. */
            uint64_t capacity; /* Of the ring; a power of two. */
            uint64_t kept_capacity;
            uint64_t limit; /* Later notes are not stored. */
            uint64_t ends_at_limit;
            uint64_t first_marked, marked_lines;
            uint64_t stop_unit, stop_index, stop_count;

            uint64_t site_count, kept_count;
            uint64_t resume, gate, stopped_process;
        };
        char header_page[4096];
    };
    struct told_site sites[MOST_SITES];
    /* The ring, then the notes that are kept because they may matter long after. */
    struct note notes[];
};

/* The instrumenter defines these: what instrument/sites.rs stored, and an `enum text` a site. */
extern HIDDEN const uint64_t inforence_sites_id;
extern HIDDEN const uint8_t inforence_site_texts[];

/* Where the running hook returns to. */
static void *ifr_resume;

#define BY_JOURNAL(call) (ifr_resume = __builtin_return_address(0), call)
#define TELL(...) BY_JOURNAL(ifr_tell(__VA_ARGS__))

RARE void ifr_pass_limit(uint64_t number)
{
    if (number >= FIRST_ENTRY)
        ifr_shared->mode = BROKEN;
    if (ifr_journal->ends_at_limit)
        inforence_syscall(SYS_kill, 0, 9, 0, 0, 0, 0);
}

INLINE bool ifr_is_alone(void)
{
    return ifr_process->only_thread[0] == ifr_self() && !ifr_shared->is_concurrent;
}

/* It takes no lock, but one instruction is still safe from signal handlers. */
INLINE uint32_t ifr_count_alone(uint64_t count)
{
    __asm__ volatile("xadd %0, %1" : "+r"(count), "+m"(ifr_shared->note_count));
    return (uint32_t)count;
}

INLINE uint32_t ifr_reserve(uint64_t count)
{
    bool is_alone = ifr_is_alone();
    if (!is_alone)
        ifr_shared->is_concurrent = true;
    uint64_t number =
        is_alone ? ifr_count_alone(count) : __atomic_fetch_add(&ifr_shared->note_count, count, __ATOMIC_RELAXED);
    if (UNLIKELY(number >= ifr_journal->limit))
        ifr_pass_limit(number);
    return (uint32_t)number;
}

/* Null if the note is not to be stored. */
INLINE struct note *ifr_note(uint32_t number)
{
    struct journal *journal = ifr_journal;
    return number < journal->limit ? &journal->notes[number & (journal->capacity - 1)] : NULL;
}

RARE void ifr_keep(const struct note *note)
{
    struct journal *journal = ifr_journal;
    if (note->number >= journal->limit)
        return;
    uint64_t index = __atomic_fetch_add(&journal->kept_count, 1, __ATOMIC_RELAXED);
    if (index < journal->kept_capacity)
        journal->notes[journal->capacity + index] = *note;
}

INLINE uint32_t ifr_origin(tag input)
{
    const struct note *note = input & MARKED ? ifr_note(input & ~MARKED) : NULL;
    return note && note->number == (input & ~MARKED) ? note->origin : 0;
}

/* `mark` is MARKED for a note on the marked lines. */
INLINE tag ifr_store_note(struct note *note, tag mark)
{
    struct note *stored = ifr_note(note->number);
    tag inherited = (note->control | note->a | note->b) & MARKED;
    if (mark) {
        note->origin = note->number;
    } else if (inherited) {
        /* A value says more than a decision, and the later of two is the likelier to be in the ring. */
        tag later = note->a > note->b ? note->a : note->b;
        note->origin = ifr_origin(later & MARKED ? later : note->control);
    }
    if (stored)
        *stored = *note;
    return note->number | inherited | mark;
}

static tag ifr_mark(uint64_t line_id)
{
    return line_id - ifr_journal->first_marked < ifr_journal->marked_lines ? MARKED : 0;
}

RARE tag ifr_tell_entry(tag entry)
{
    uint64_t line_id = ifr_process->entry_lines[entry - FIRST_ENTRY];
    struct note note = {ifr_reserve(1), ENTRY, 1, BLANK, BLANK, BLANK, line_id, 0, 0};
    return ifr_store_note(&note, ifr_mark(line_id));
}

/* An initializer gets a note when it is read. */
INLINE tag ifr_noted(tag input)
{
    return UNLIKELY(input - FIRST_ENTRY < MOST_ENTRIES) ? ifr_tell_entry(input) : input;
}

OUT_OF_LINE tag ifr_tell_join(uint32_t kind, tag own, tag input, uint64_t value, uint64_t address)
{
    input = ifr_noted(input);
    struct note note = {ifr_reserve(1), kind, 0, BLANK, own, input, value, address, 0};
    return ifr_store_note(&note, 0);
}

/* `own`, depending on `input` too. The rest is for the journal. */
INLINE tag ifr_derive_as(uint32_t kind, tag own, tag input, uint64_t value, uint64_t address)
{
    if (input < FIRST_TAG)
        return own;
    return UNLIKELY(ifr_journal) ? ifr_tell_join(kind, own, input, value, address) : ifr_join(own, input, BLANK);
}

INLINE tag ifr_derive(tag own, tag input)
{
    return ifr_derive_as(JOINED, own, input, 0, 0);
}

/* Memory may have been given back to the system. */
static void ifr_forget_readable(void)
{
    for (int index = 0; ifr_journal && index < READABLE_PAGES; index++)
        ifr_process->readable[index] = 0;
}

static bool ifr_is_readable(uint64_t address)
{
    const long bad_address = -14, no_action = -1;
    uint64_t page = address >> PAGE_BITS, *known = &ifr_process->readable[page % READABLE_PAGES];
    /* The kernel reads the set before it refuses the action. */
    if (page && *known != page &&
        inforence_syscall(SYS_rt_sigprocmask, no_action, (long)(page << PAGE_BITS), 0, 8, 0, 0) != bad_address)
        *known = page;
    return page && *known == page;
}

OUT_OF_LINE void ifr_tell_text(const struct note *of, enum text text)
{
    struct note *note = ifr_note(of->number + 1);
    if (!note)
        return;
    uint64_t string = of->value, length = 0;
    if (text != TEXT_OF_VALUE) {
        uint32_t number = (text == TEXT_OF_A ? of->a : of->b) & ~MARKED;
        const struct note *input = ifr_note(number);
        string = input && input->number == number ? input->value : 0;
    }
    if (string && ifr_is_readable(string))
        length = ifr_is_readable(string + TEXT_SIZE) ? TEXT_SIZE : (1 << PAGE_BITS) - string % (1 << PAGE_BITS);
    *note = (struct note){.number = of->number + 1, .site = TEXT, .count = (uint32_t)length};
    char *bytes = (char *)note + offsetof(struct note, control);
    if (length == TEXT_SIZE) {
        __builtin_memcpy(bytes, (const char *)string, TEXT_SIZE);
        return;
    }
    for (uint64_t index = 0; index < length; index++)
        bytes[index] = ((const char *)string)[index];
}

/* The site's number in the journal, or 0 when the tracer has given up. */
RARE uint32_t ifr_number_site(uint32_t index)
{
    struct journal *journal = ifr_journal;
    uint32_t line = ifr_number_line(inforence_line_ids[index]);
    if (journal->site_count >= MOST_SITES)
        ifr_shared->mode = BROKEN;
    if (!ifr_lock(ifr_shared))
        return 0;
    uint64_t *entry = ifr_entry(ifr_shared, &ifr_shared->told_sites, inforence_sites_id + index);
    if (entry && !*entry) {
        bool stops = journal->stop_unit == inforence_sites_id && journal->stop_index == index;
        struct told_site *site = &journal->sites[journal->site_count];
        site->unit = inforence_sites_id;
        site->index = index;
        site->line = line;
        site->stop_count = stops ? (uint32_t)journal->stop_count : 0;
        site->mark = ifr_mark(inforence_line_ids[index]);
        *entry = journal->site_count++;
    }
    uint32_t number = entry ? (uint32_t)*entry : 0;
    ifr_unlock(ifr_shared);
    return number;
}

/* The debugger opens the gate, having set a breakpoint where the hook returns. */
RARE void ifr_wait_for_debugger(void)
{
    const long nap[2] = {0, 5000000};
    volatile uint32_t gate = 0;
    inforence_syscall(SYS_prctl, PR_SET_PTRACER, (long)PR_SET_PTRACER_ANY, 0, 0, 0, 0);
    ifr_journal->resume = (uint64_t)ifr_resume;
    ifr_journal->gate = (uint64_t)&gate;
    __atomic_store_n(&ifr_journal->stopped_process, inforence_syscall(SYS_getpid, 0, 0, 0, 0, 0, 0), __ATOMIC_RELEASE);
    while (!gate)
        inforence_syscall(SYS_nanosleep, (long)nap, 0, 0, 0, 0, 0);
    ifr_journal->gate = 0;
}

INLINE struct told_site *ifr_told_site(uint32_t index)
{
    struct site *site = &inforence_sites[index];
    if (UNLIKELY(!site->told))
        site->told = ifr_number_site(index);
    return &ifr_journal->sites[site->told];
}

/* What a site made rarely may still be in use when the ring has lost it. */
INLINE bool ifr_is_long_ago(const struct told_site *site, uint64_t number)
{
    return number - site->last.number > ifr_journal->capacity / 8;
}

/* Makes it the site's latest. With `size` set, its value is that of so many bytes at its
   address, and reading them may crash. */
INLINE tag ifr_add_note(struct told_site *site, struct note note, uint64_t size)
{
    struct note *stored = ifr_note(note.number);
    note.site |= size ? UNFINISHED : 0;
    tag own = ifr_store_note(&note, site->mark);
    site->last = note;
    if (size) {
        ifr_shared->last = own;
        __atomic_signal_fence(__ATOMIC_SEQ_CST);
        site->last.value = size >= 8   ? *(const volatile uint64_t *)note.address
                           : size >= 4 ? *(const volatile uint32_t *)note.address
                           : size >= 2 ? *(const volatile uint16_t *)note.address
                                       : *(const volatile uint8_t *)note.address;
        site->last.site = note.site & ~UNFINISHED;
        if (stored) {
            stored->value = site->last.value;
            stored->site = note.site & ~UNFINISHED;
        }
    }
    return own;
}

/* For a load, `index` has UNFINISHED set. Six arguments fit in registers. */
OUT_OF_LINE tag ifr_tell_with_care(uint32_t index, tag control, tag a, tag b, uint64_t address, uint64_t value_or_size)
{
    bool is_load = index & UNFINISHED;
    index &= ~UNFINISHED;
    struct told_site *site = ifr_told_site(index);
    enum text text = inforence_site_texts[index];
    b = ifr_noted(b);
    uint32_t number = ifr_reserve(1 + (text != NO_TEXT)), told = inforence_sites[index].told;
    if (site->last.number && ifr_is_long_ago(site, number))
        ifr_keep(&site->last);
    struct note note = {number, told, site->last.count + 1, control, a, b, value_or_size, address, 0};
    if (note.count == site->stop_count) {
        ifr_wait_for_debugger();
        /* The step may be a crash, which must happen after the breakpoint and in the user's code. */
        is_load = false;
        text = NO_TEXT;
    }
    tag own = ifr_add_note(site, note, is_load ? value_or_size : 0);
    if (text != NO_TEXT)
        ifr_tell_text(&site->last, text);
    return own;
}

/* The usual case calls nothing, which halves its time. */
INLINE tag ifr_tell_reading(uint32_t index, tag control, tag a, tag b, uint64_t value, uint64_t address, uint64_t size)
{
    uint32_t told = inforence_sites[index].told;
    struct told_site *site = &ifr_journal->sites[told];
    uint64_t number = ifr_shared->note_count;
    if (UNLIKELY(!told || inforence_site_texts[index] || site->stop_count || b - FIRST_ENTRY < MOST_ENTRIES ||
                 !ifr_is_alone() || number >= ifr_journal->limit || ifr_is_long_ago(site, number)))
        return ifr_tell_with_care(index | (size ? UNFINISHED : 0), control, a, b, address, size ? size : value);
    struct note note = {ifr_count_alone(1), told, site->last.count + 1, control, a, b, value, address, 0};
    return ifr_add_note(site, note, size);
}

OUT_OF_LINE tag ifr_tell(uint32_t site, tag control, tag a, tag b, uint64_t value, uint64_t address)
{
    return ifr_journal ? ifr_tell_reading(site, control, a, b, value, address, 0) : BLANK;
}

/* For ALLOCATED and FREED, which belong to the call that has just returned. */
static void ifr_tell_block(uint32_t kind, uint64_t address, uint64_t size)
{
    if (!ifr_journal || !address)
        return;
    uint32_t site = ifr_thread()->site;
    struct note note = {ifr_reserve(1), kind, ifr_journal->sites[site].last.count, site, BLANK, BLANK, size, address, 0};
    ifr_store_note(&note, 0);
    ifr_keep(&note);
    if (kind == FREED)
        ifr_forget_readable();
}

/* What every hook starts with, whichever way the run is recorded. */
#define INSTANCE(site, control, a, b, value) \
    (UNLIKELY(!ifr_is_slicing) ? TELL(site, control, a, b, value, 0) : ifr_instance(site, control, a, b))

#endif
