/* The name that was meant. */
#include <ctype.h>
#include <prov/text.h>
#include <string.h>

#define GUESS_LENGTH_MAX 48

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Edits from one word to another, where swapping two neighbours is one edit. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[GUESS_LENGTH_MAX + 1][GUESS_LENGTH_MAX + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            bool same = tolower((unsigned char)a[i - 1]) == b[j - 1];
            cost[i][j] =
                smaller(cost[i - 1][j - 1] + !same, smaller(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

void prov_guess_consider(prov_guess *guess, const char *candidate)
{
    size_t typed = strcspn(guess->typed, "=");
    size_t length = strlen(candidate);
    if (typed > GUESS_LENGTH_MAX || length > GUESS_LENGTH_MAX)
        return;
    size_t distance = edit_distance(guess->typed, typed, candidate, length);
    size_t tolerated = typed > 4 ? 2 : 1;
    size_t shared = smaller(typed, length);
    if (distance > tolerated && (shared < 2 || strncmp(guess->typed, candidate, shared) != 0))
        return;
    if (!guess->best || distance < guess->distance) {
        guess->best = candidate;
        guess->distance = distance;
    }
}
