#include "text/line_diff.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"

/* Past this, lines are paired off in order. It also keeps every count within 16 bits. */
#define TABLE_CELLS_MAX (1 << 21)

typedef struct line_list {
    char *text;   /* with a NUL for each line end */
    char **items; /* point into `text` */
    size_t count;
    size_t capacity;
} line_list;

/* What is left of two texts without the lines that both start with and both end with. */
typedef struct comparison {
    const line_list *a;
    const line_list *b;
    size_t start; /* the number of lines that both start with */
    size_t a_count;
    size_t b_count;
    uint16_t *table; /* see common_length(); may be NULL */
} comparison;

static int split_lines(line_list *lines, const prov__buffer *bytes)
{
    int rc;

    if ((rc = prov_text_decode(&lines->text, bytes->bytes, bytes->size, "")) < 0)
        return rc;

    char *at = lines->text;
    while (*at) {
        if ((rc = PROV__RESERVE(lines)) < 0)
            return rc;
        lines->items[lines->count++] = at;
        at += strcspn(at, "\n");
        if (*at)
            *at++ = '\0';
    }
    return PROV_OK;
}

static void clear_lines(line_list *lines)
{
    free(lines->text);
    free(lines->items);
}

static bool same_line(const comparison *pair, size_t i, size_t j)
{
    return strcmp(pair->a->items[pair->start + i], pair->b->items[pair->start + j]) == 0;
}

static comparison without_common_ends(const line_list *a, const line_list *b)
{
    comparison pair = {.a = a, .b = b, .a_count = a->count, .b_count = b->count};

    while (pair.a_count > 0 && pair.b_count > 0 && same_line(&pair, 0, 0)) {
        pair.start++;
        pair.a_count--;
        pair.b_count--;
    }
    while (pair.a_count > 0 && pair.b_count > 0 &&
           same_line(&pair, pair.a_count - 1, pair.b_count - 1)) {
        pair.a_count--;
        pair.b_count--;
    }
    return pair;
}

/* The cell that holds the length of the longest common subsequence of a[i...] and b[j...]. */
static uint16_t *common_length(const comparison *pair, size_t i, size_t j)
{
    return &pair->table[i * (pair->b_count + 1) + j];
}

/* Makes no table if none is needed, if it would be too large, or if memory is short. */
static void fill_table(comparison *pair)
{
    size_t cells = (pair->a_count + 1) * (pair->b_count + 1);
    if (pair->a_count == 0 || pair->b_count == 0 || cells > TABLE_CELLS_MAX)
        return;

    pair->table = calloc(cells, sizeof *pair->table);
    if (!pair->table)
        return;

    for (size_t i = pair->a_count; i-- > 0;) {
        for (size_t j = pair->b_count; j-- > 0;) {
            uint16_t without_a = *common_length(pair, i + 1, j);
            uint16_t without_b = *common_length(pair, i, j + 1);

            if (same_line(pair, i, j))
                *common_length(pair, i, j) = (uint16_t)(*common_length(pair, i + 1, j + 1) + 1);
            else
                *common_length(pair, i, j) = without_a > without_b ? without_a : without_b;
        }
    }
}

/* Where a[i] and b[j] do not pair off, whether a[i] is the one to list. */
static bool a_goes_first(const comparison *pair, size_t i, size_t j)
{
    if (j == pair->b_count)
        return true;
    if (i == pair->a_count)
        return false;
    if (!pair->table)
        return i <= j;
    return *common_length(pair, i + 1, j) >= *common_length(pair, i, j + 1);
}

static int list_line(json_t *differences, const char *side, const line_list *lines, size_t index)
{
    json_t *line = json_pack("{ss sI ss}", "side", side, "number", (json_int_t)index + 1, "text",
                             lines->items[index]);

    if (json_array_append_new(differences, line) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static int list_differences(json_t *differences, const line_list *a, const line_list *b)
{
    comparison pair = without_common_ends(a, b);
    size_t i = 0;
    size_t j = 0;
    int rc = PROV_OK;

    fill_table(&pair);
    while (i < pair.a_count || j < pair.b_count) {
        if (i < pair.a_count && j < pair.b_count && same_line(&pair, i, j)) {
            i++;
            j++;
        } else if (a_goes_first(&pair, i, j)) {
            rc = list_line(differences, "a", a, pair.start + i);
            i++;
        } else {
            rc = list_line(differences, "b", b, pair.start + j);
            j++;
        }
        if (rc < 0 || json_array_size(differences) == PROV__DIFF_LINES_MAX)
            break;
    }
    free(pair.table);
    return rc;
}

int prov__line_diff(json_t **out, const prov__buffer *a, const prov__buffer *b)
{
    json_t *differences = json_array();
    line_list a_lines = {0};
    line_list b_lines = {0};
    int rc;

    *out = NULL;
    if ((rc = split_lines(&a_lines, a)) < 0)
        goto done;
    if ((rc = split_lines(&b_lines, b)) < 0)
        goto done;
    if ((rc = list_differences(differences, &a_lines, &b_lines)) < 0)
        goto done;
    if (json_array_size(differences) > 0)
        *out = json_incref(differences);

done:
    json_decref(differences);
    clear_lines(&a_lines);
    clear_lines(&b_lines);

    bool is_binary = rc == PROV_EINVAL;
    return is_binary ? PROV_OK : rc;
}
