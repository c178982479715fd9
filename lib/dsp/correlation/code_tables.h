#pragma once

#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! The level changes of one code period, its two ends included. */
struct code_edges {
    int count = 0;
    std::vector<float> position; //!< as a fraction of the period; padded to whole vectors
    std::vector<float> drop;     //!< level before minus level after
    std::vector<float> dither;   //!< makes rounding to a phase unbiased at any rate; padded too
};

/*! Consecutive pieces of an epoch. The arrays are padded by the longest vector. */
struct pattern_run {
    int first_piece;
    int count;
    float weight; //!< a half at the ends of the period, whose pieces are in two runs
    std::vector<uint8_t> patterns; //!< bit b: the element b before the latest is negative
    std::vector<uint8_t> dither;   //!< in 256ths of a phase
};

/*! What the correlator needs of one replica, whose levels are 1 and -1. */
struct code_tables {
    explicit code_tables(const std::vector<int8_t>& replica);

    code_edges edges;
    std::vector<pattern_run> runs;
};

} // namespace gr::gnss_integrity::dsp
