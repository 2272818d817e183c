# Prepares a public header for Doxygen, so that the header itself can stay plain text. Every line
# keeps its number.

# The four lines that end a function's comment become labelled paragraphs.
s/^ \* (Ownership|Errors|Threads|Since): +/ * @label{\1} /

# Under such a label, a sentence that ends its line in the header ends its line on the page too.
/^ \* (@label| {11}[^ ])/ {
    s/\.$/.<br>/
}

# In a comment, the name of a constant becomes a link to it, except in a line of example code.
/^ *(\/\*)?\* / {
    /^ \* {5}[^ ].*[;{,]$/ !s/ (PROV_[A-Z0-9_]+)([ .,]|$)/ #\1\2/g
}

# Doxygen would pass over a header that lacks this mark in silence, with all that it declares.
1s|^|/** @file */ |
