#include "text/line_diff.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "value/value.h"

/* Past this, lines are paired off in order. It also keeps every count within 16 bits. */
#define TABLE_CELLS_MAX (1 << 21)

typedef struct side {
    char *text;
    char **items;
    size_t count, capacity;
} side;

static int split(side *s, const prov__buffer *bytes)
{
    int rc = prov_text_decode(&s->text, bytes->bytes, bytes->size, "");

    for (char *at = s->text; rc == PROV_OK && *at && (rc = PROV__RESERVE(s)) == PROV_OK;) {
        s->items[s->count++] = at;
        at += strcspn(at, "\n");
        if (*at)
            *at++ = '\0';
    }
    return rc;
}

static int add(json_t *lines, const char *name, const side *s, size_t index)
{
    return prov__value_append(lines, json_pack("{ss sI ss}", "side", name, "number",
                                               (json_int_t)index + 1, "text", s->items[index]));
}

/* Cell (i, j) is the length of the longest common subsequence of a[i...] and b[j...]. */
static uint16_t *common_lengths(char **a, size_t rows, char **b, size_t columns)
{
    size_t width = columns + 1;
    uint16_t *table =
        (rows + 1) * width <= TABLE_CELLS_MAX ? calloc((rows + 1) * width, sizeof *table) : NULL;

    for (size_t i = rows; table && i-- > 0;)
        for (size_t j = columns; j-- > 0;) {
            uint16_t *cell = &table[i * width + j];

            *cell = strcmp(a[i], b[j]) == 0 ? (uint16_t)(cell[width + 1] + 1)
                    : cell[width] > cell[1] ? cell[width]
                                            : cell[1];
        }
    return table;
}

static int list_differences(json_t *lines, const side *a, const side *b)
{
    size_t start = 0, rows, columns, i = 0, j = 0;
    uint16_t *table;
    int rc = PROV_OK;

    while (start < a->count && start < b->count && strcmp(a->items[start], b->items[start]) == 0)
        start++;
    rows = a->count - start;
    columns = b->count - start;
    while (rows && columns &&
           strcmp(a->items[start + rows - 1], b->items[start + columns - 1]) == 0)
        rows--, columns--;
    table =
        rows && columns ? common_lengths(a->items + start, rows, b->items + start, columns) : NULL;
    while (rc == PROV_OK && (i < rows || j < columns) &&
           json_array_size(lines) < PROV__DIFF_LINES_MAX) {
        const uint16_t *cell = table ? &table[i * (columns + 1) + j] : NULL;

        if (i < rows && j < columns && strcmp(a->items[start + i], b->items[start + j]) == 0)
            i++, j++;
        else if (j == columns || (i < rows && (cell ? cell[columns + 1] >= cell[1] : i <= j)))
            rc = add(lines, "a", a, start + i++);
        else
            rc = add(lines, "b", b, start + j++);
    }
    free(table);
    return rc;
}

int prov__line_diff(json_t **out, const prov__buffer *a, const prov__buffer *b)
{
    json_t *lines = json_array();
    side left = {0}, right = {0};
    int rc;

    if ((rc = split(&left, a)) == PROV_OK && (rc = split(&right, b)) == PROV_OK)
        rc = list_differences(lines, &left, &right);
    *out = rc == PROV_OK && json_array_size(lines) > 0 ? json_incref(lines) : NULL;
    json_decref(lines);
    free(left.text);
    free(left.items);
    free(right.text);
    free(right.items);
    return rc == PROV_EINVAL ? PROV_OK : rc;
}
