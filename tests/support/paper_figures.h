// The reference figures of the paper's examples, from paper_figures.csv.

#ifndef SAFEGAP_TESTS_SUPPORT_PAPER_FIGURES_H_
#define SAFEGAP_TESTS_SUPPORT_PAPER_FIGURES_H_

#include <fstream>
#include <map>
#include <string>

#include "gtest/gtest.h"
#include "tests/support/shared_data.h"

namespace safegap::testing {

// Those whose names begin with the prefix, by the rest of their names. None fails the test.
inline std::map<std::string, double> PaperFigures(const std::string& prefix = "") {
  std::map<std::string, double> figures;
  std::ifstream file(SourceDir() / "tests/support/paper_figures.csv");
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with('#') || line == "name,value" || !line.starts_with(prefix)) continue;
    const std::size_t comma = line.find(',');
    figures[line.substr(prefix.size(), comma - prefix.size())] = std::stod(line.substr(comma + 1));
  }
  EXPECT_FALSE(figures.empty()) << "no figure's name begins with " << prefix;
  return figures;
}

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_SUPPORT_PAPER_FIGURES_H_
