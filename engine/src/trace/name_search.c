#include "trace/name_search.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"

/* A place is tried only if its first three bytes fit some needle, by five bits of each. Those bits
 * are the same for a letter in either case. */
#define LEAD_BYTES    3
#define BITS_PER_BYTE 5
#define LEAD_VALUES   (1U << (LEAD_BYTES * BITS_PER_BYTE))

#define CHAINS       1024
#define NEEDLE_MAX   256 /* a longer name is searched for by its start */
#define WINDOW_BYTES 16384

typedef struct needle {
    const char *text;
    size_t length;
    size_t name;    /* its number */
    bool is_prefix; /* else it is the whole name */
    uint32_t next;  /* in the same chain, counting from 1; 0 for none */
} needle;

struct prov__name_search {
    struct {
        needle *items;
        size_t count, capacity;
    } needles;
    bool *found;
    uint8_t has_needle[LEAD_VALUES]; /* small enough to stay in the processor's nearest cache */
    uint32_t first_needle[CHAINS];

    unsigned char window[WINDOW_BYTES + NEEDLE_MAX + LEAD_BYTES];
    size_t size;
};

static unsigned shift_in(unsigned lead, unsigned char byte)
{
    return ((lead << BITS_PER_BYTE) | (byte & ((1U << BITS_PER_BYTE) - 1))) % LEAD_VALUES;
}

static unsigned lead_of(const unsigned char *text)
{
    return shift_in(shift_in(shift_in(0, text[0]), text[1]), text[2]);
}

/* Needles whose leads end in the same two bytes share a chain. */
static unsigned chain_of(unsigned lead)
{
    return lead % CHAINS;
}

static int add_needle(prov__name_search *search, needle wanted)
{
    unsigned lead = lead_of((const unsigned char *)wanted.text);
    int rc = PROV__RESERVE(&search->needles);

    if (rc < 0)
        return rc;
    wanted.next = search->first_needle[chain_of(lead)];
    search->needles.items[search->needles.count++] = wanted;
    search->first_needle[chain_of(lead)] = (uint32_t)search->needles.count;
    search->has_needle[lead] = 1;
    return PROV_OK;
}

static int add_name(prov__name_search *search, const char *name, size_t index)
{
    size_t length = strnlen(name, NEEDLE_MAX - 1);

    search->found[index] = length < LEAD_BYTES;
    if (search->found[index])
        return PROV_OK;

    int rc = add_needle(search, (needle){.text = name, .length = length, .name = index});
    for (size_t end = LEAD_BYTES; end < length && rc == PROV_OK; end++)
        if (name[end - 1] == '_')
            rc = add_needle(
                search, (needle){.text = name, .length = end, .name = index, .is_prefix = true});
    return rc;
}

int prov__name_search_new(prov__name_search **out, const char *const *names, size_t count)
{
    prov__name_search *search = calloc(1, sizeof *search);
    int rc = PROV_OK;

    *out = search;
    if (search)
        search->found = calloc(count + 1, sizeof *search->found);
    if (!search || !search->found)
        return prov__fail_memory();
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = add_name(search, names[i], i);
    return rc;
}

/* ---- Matching. None of this depends on the locale. ---- */

static bool is_letter(unsigned char byte)
{
    return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z');
}

static bool is_in_names(unsigned char byte)
{
    return is_letter(byte) || (byte >= '0' && byte <= '9') || byte == '_';
}

static bool fits_in_any_case(const unsigned char *place, const needle *wanted)
{
    for (size_t i = 0; i < wanted->length; i++) {
        unsigned char byte = (unsigned char)wanted->text[i];

        if (place[i] != byte && !(is_letter(byte) && (place[i] ^ byte) == ('a' ^ 'A')))
            return false;
    }
    return true;
}

/* In another case, a prefix is too common unless it ends a quoted string. */
static bool fits(const unsigned char *place, const needle *wanted)
{
    unsigned char next = place[wanted->length];

    if (!fits_in_any_case(place, wanted))
        return false;
    if (!wanted->is_prefix || next == '"' || next == '\'' || next == '{')
        return true;
    return !is_in_names(next) && memcmp(place, wanted->text, wanted->length) == 0;
}

static void try_place(prov__name_search *search, const unsigned char *place, unsigned lead)
{
    for (uint32_t number = search->first_needle[chain_of(lead)]; number;) {
        const needle *wanted = &search->needles.items[number - 1];

        if (!search->found[wanted->name] && fits(place, wanted))
            search->found[wanted->name] = true;
        number = wanted->next;
    }
}

/* Tries the first `count` places of the window, after each of which there is room for any needle. */
static void search_window(prov__name_search *search, size_t count)
{
    const unsigned char *window = search->window;
    unsigned lead = shift_in(shift_in(0, window[0]), window[1]);

    for (size_t i = 0; i < count; i++) {
        lead = shift_in(lead, window[i + LEAD_BYTES - 1]);
        if (search->has_needle[lead])
            try_place(search, window + i, lead);
    }
}

int prov__name_search_feed(const void *bytes, size_t size, void *context)
{
    prov__name_search *search = context;
    const unsigned char *rest = bytes;

    while (size > 0) {
        size_t room = WINDOW_BYTES - search->size;
        size_t part = size < room ? size : room;

        memcpy(search->window + search->size, rest, part);
        search->size += part;
        rest += part;
        size -= part;
        if (search->size < WINDOW_BYTES)
            break;
        search_window(search, WINDOW_BYTES - NEEDLE_MAX);
        memmove(search->window, search->window + WINDOW_BYTES - NEEDLE_MAX, NEEDLE_MAX);
        search->size = NEEDLE_MAX;
    }
    return PROV_OK;
}

void prov__name_search_end(prov__name_search *search)
{
    memset(search->window + search->size, 0, NEEDLE_MAX + LEAD_BYTES);
    search_window(search, search->size);
    search->size = 0;
}

bool prov__name_search_found(const prov__name_search *search, size_t index)
{
    return search->found[index];
}

void prov__name_search_free(prov__name_search *search)
{
    if (!search)
        return;
    free(search->needles.items);
    free(search->found);
    free(search);
}
