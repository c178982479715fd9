#include "dsp/correlation/code_tables.h"

#include "dsp/correlation/pattern_kernels.h"

#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

int level(const std::vector<int8_t>& replica, int element, int outside = 0)
{
    return element >= 0 && element < static_cast<int>(replica.size()) ? replica[element] : outside;
}

/*! A dither that stepped with the elements, which are regular, would beat with some rates. */
double dither_at(int edge)
{
    constexpr double golden_ratio = 1.618033988749895;
    return std::fmod(golden_ratio * edge, 1.0);
}

code_edges find_edges(const std::vector<int8_t>& replica)
{
    code_edges edges;
    for (int element = 0; element <= static_cast<int>(replica.size()); ++element) {
        if (const int drop = level(replica, element - 1) - level(replica, element); drop != 0) {
            edges.position.push_back(static_cast<double>(element) / replica.size());
            edges.drop.push_back(drop);
            edges.dither.push_back(dither_at(edges.count++));
        }
    }
    edges.position.resize(round_up(edges.count, kernels::max_lanes));
    edges.dither.resize(edges.position.size());
    return edges;
}

/*! `outside` stands for the levels before and after the period. */
pattern_run make_run(const std::vector<int8_t>& replica, int first, int end, int outside)
{
    pattern_run run{first, end - first, outside == 0 ? 1.0F : 0.5F, {}, {}};
    for (int piece = first, edges = 0; piece < end; ++piece) {
        uint8_t pattern = 0;
        for (int age = 0; age < kernels::pattern_elements; ++age) {
            pattern |= (level(replica, piece - age, outside) < 0 ? 1 : 0) << age;
        }
        edges += level(replica, piece - 1) != level(replica, piece - 2) ? 1 : 0;
        run.patterns.push_back(pattern);
        run.dither.push_back(dither_at(edges) * (1 << kernels::place_bits));
    }
    run.patterns.resize(run.count + kernels::max_lanes);
    run.dither.resize(run.patterns.size());
    return run;
}

} // namespace

code_tables::code_tables(const std::vector<int8_t>& replica) : edges(find_edges(replica))
{
    const int elements = replica.size();
    constexpr int overhang = kernels::pattern_elements - 1;
    runs.push_back(make_run(replica, overhang, elements, 0));
    // Outside the period the replica is zero, which is the mean of the two levels.
    for (const int first : {0, elements}) {
        for (const int outside : {1, -1}) {
            runs.push_back(make_run(replica, first, first + overhang, outside));
        }
    }
}

} // namespace gr::gnss_integrity::dsp
