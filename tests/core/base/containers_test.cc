#include <gtest/gtest.h>

#include <map>

#include "core/base/front.h"
#include "core/base/groups.h"
#include "core/base/index_map.h"
#include "core/base/random.h"

namespace nesots {
namespace {

TEST(Front, AgreesWithAnOrderedMap) {
  Random random(1);
  Front front;
  std::multimap<uint32_t, uint32_t> oracle;
  uint32_t level = 0;
  for (uint32_t item = 0; item < 5000; ++item) {
    const uint32_t ahead = random.Below(Front::kLevels);
    front.Push(level + ahead + 0.5, item);
    oracle.emplace(level + ahead, item);
    while (!oracle.empty() && random.Below(2) == 0) {
      ASSERT_EQ(front.Pop(), oracle.begin()->second);
      level = oracle.extract(oracle.begin()).key();
    }
    ASSERT_EQ(front.empty(), oracle.empty());
  }
}

TEST(IndexMap, NumbersKeysInOrderOfArrivalAgainAfterClearing) {
  IndexMap map(2);
  for (uint64_t round = 0; round < 3; ++round) {
    Random random(round);
    std::map<uint32_t, uint32_t> oracle;
    for (int i = 0; i < 2000; ++i) {
      const uint32_t key = random.Below(1000) << 12;
      ASSERT_EQ(map.Find(key), oracle.contains(key) ? oracle[key] : IndexMap::kAbsent);
      ASSERT_EQ(map.Insert(key), oracle.try_emplace(key, oracle.size()).first->second);
    }
    map.Clear();
  }
}

TEST(Groups, ListsEachGroupsMembersInOrder) {
  const auto group_of = [](size_t member) { return member * member % 7; };
  const Groups groups(7, 100, group_of);
  for (size_t group = 0; group < 7; ++group) {
    std::vector<uint32_t> wanted;
    for (uint32_t member = 0; member < 100; ++member) {
      if (group_of(member) == group) wanted.push_back(member);
    }
    EXPECT_EQ(std::vector(groups[group].begin(), groups[group].end()), wanted);
  }
}

}  // namespace
}  // namespace nesots
