/* Guessing which name was meant by one that is mistyped. */
#include <prov/text.h>

#include "base/host_state.h"
#include <ctype.h>
#include <string.h>

/* Longer names are not compared. */
#define NAME_LENGTH_MAX 48
/* A name up to this long may have one mistake, and a longer one two. */
#define SHORT_NAME_LENGTH 4
/* A name is also near if it is the start of the other, and has at least this length. */
#define PREFIX_LENGTH_MIN 2

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* The number of edits from one word to the other. An edit adds, drops or replaces a character, or
 * swaps two neighbours. A capital that was typed for a small letter costs nothing. */
static size_t edit_distance(const char *typed, size_t typed_length, const char *name,
                            size_t name_length)
{
    /* From the first i characters of `typed` to the first j of `name`. */
    size_t cost[NAME_LENGTH_MAX + 1][NAME_LENGTH_MAX + 1] = {{0}};

    for (size_t i = 0; i <= typed_length; i++)
        cost[i][0] = i;
    for (size_t j = 0; j <= name_length; j++)
        cost[0][j] = j;

    for (size_t i = 1; i <= typed_length; i++) {
        for (size_t j = 1; j <= name_length; j++) {
            bool same = tolower((unsigned char)typed[i - 1]) == name[j - 1];
            bool swapped =
                i > 1 && j > 1 && typed[i - 1] == name[j - 2] && typed[i - 2] == name[j - 1];

            size_t best = same ? cost[i - 1][j - 1] : cost[i - 1][j - 1] + 1;
            best = smaller(best, cost[i - 1][j] + 1);
            best = smaller(best, cost[i][j - 1] + 1);
            if (swapped)
                best = smaller(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[typed_length][name_length];
}

void prov_guess_consider(prov_guess *guess, const char *candidate)
{
    PROV__SET_HOST_ASIDE(host);
    /* Of "--option=value", only the name counts. */
    size_t typed_length = strcspn(guess->typed, "=");
    size_t candidate_length = strlen(candidate);
    if (typed_length > NAME_LENGTH_MAX || candidate_length > NAME_LENGTH_MAX)
        return;

    size_t distance = edit_distance(guess->typed, typed_length, candidate, candidate_length);
    size_t tolerated = typed_length > SHORT_NAME_LENGTH ? 2 : 1;
    size_t shorter = smaller(typed_length, candidate_length);
    bool is_prefix = shorter >= PREFIX_LENGTH_MIN && strncmp(guess->typed, candidate, shorter) == 0;
    if (distance > tolerated && !is_prefix)
        return;

    if (!guess->best || distance < guess->distance) {
        guess->best = candidate;
        guess->distance = distance;
    }
}
